//! Following strategies forward along a block of paths.

mod hedge;
mod runner;

pub use hedge::{Hedge, Holding};
use pathfold_core::contract::{ANY_TIME_WEIGHTS, EventRows};
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::select;
use pathfold_kernels::row::take;
pub use runner::EventRunner;

use crate::policy::Strategy;

/// The weights of the cash flows of one, two or three strategies. Two give an American's Richardson
/// extrapolation. A third, on a quarter of the dates, gives that extrapolation minus the next coarser one.
pub const WEIGHTS: [&[f64]; 3] = [&[1.0], &ANY_TIME_WEIGHTS, &[2.0, -3.0, 1.0]];

/// A block of paths on its way through a contract's events.
pub struct ExerciseRun<'a> {
    runner: EventRunner<'a>,
    /// One strategy, or for an American two or three on successively fewer dates.
    strategies: &'a [Strategy],
    hedge: Option<&'a Hedge>,
    /// The cash flow, and then the hedge's gains if there is one.
    out: &'a mut [Row],
    /// For each strategy: its weight where no choice has been taken yet, and 0 elsewhere.
    waiting: &'a mut [Row],
    pub contract_state: &'a mut [Row],
    view: &'a mut [Row],
    /// The previous event's view, valid once `has_begun`.
    last_view: &'a mut [Row],
    has_begun: bool,
    spare: &'a mut Row,
    scratch: &'a mut [Row],
}

impl<'a> ExerciseRun<'a> {
    pub fn scratch_rows(runner: &EventRunner, strategy: &Strategy) -> usize {
        let working = strategy.regressors.scratch_rows().max(runner.contract.scratch_rows());
        WEIGHTS.len() + runner.contract.state_rows() + 2 * runner.view_rows() + 1 + working
    }

    /// Starts a run, before the contract's first event.
    pub fn new(
        runner: EventRunner<'a>,
        strategies: &'a [Strategy],
        hedge: Option<&'a Hedge>,
        out: &'a mut [Row],
        mut scratch: &'a mut [Row],
    ) -> Self {
        let waiting = take(&mut scratch, strategies.len());
        let weights = WEIGHTS[strategies.len() - 1];
        waiting.iter_mut().zip(weights).for_each(|(row, &weight)| row.fill(weight));
        out.iter_mut().for_each(|row| row.fill(0.0));
        let contract_state = take(&mut scratch, runner.contract.state_rows());
        runner.contract.start(contract_state);
        Self {
            runner: runner.with_prices_for(&strategies[0], hedge),
            strategies,
            hedge,
            out,
            waiting,
            contract_state,
            view: take(&mut scratch, runner.view_rows()),
            last_view: take(&mut scratch, runner.view_rows()),
            has_begun: false,
            spare: &mut take(&mut scratch, 1)[0],
            scratch,
        }
    }

    /// Nonzero on the paths where the first strategy has not yet exercised.
    pub fn waiting(&self) -> &Row {
        &self.waiting[0]
    }

    /// The cash flow so far, discounted to today.
    pub fn paid(&self) -> &Row {
        &self.out[0]
    }

    /// The undiscounted exercise value at the event just run.
    pub fn amount(&self) -> &Row {
        self.runner.view(self.view).amount
    }

    /// Sets `out` to the last strategy's estimate of the gain from waiting at the event just run, discounted to today.
    pub fn premium(&self, event: usize, out: &mut Row) {
        out.set_scaled(self.runner.discount(event), self.spare);
        self.strategies[0].undamp(event, self.runner.view(self.view), out);
    }

    /// Opens the hedge position just after an event, for a run that starts there.
    pub fn resume_after(&mut self, event: usize, state: &[Row]) {
        if self.hedge.is_some() {
            self.look(event, state);
        }
    }

    /// Runs the next event on the model's state, and takes its choice where each strategy says so.
    pub fn arrive(&mut self, event: usize, state: &[Row]) {
        let (described, has_begun) = (self.runner.events[event], self.has_begun);
        if !described.pays && described.choice.is_none() && self.contract_state.is_empty() {
            return self.resume_after(event, state);
        }
        self.look(event, state);
        if described.pays {
            add_where_waiting(self.waiting, self.spare, &mut self.out[0]);
        }
        if let Some(hedge) = self.hedge.filter(|_| has_begun) {
            let views = [self.runner.view(self.last_view), self.runner.view(self.view)];
            hedge.gain(&self.runner, &self.strategies[0], event - 1, views, self.spare);
            add_where_waiting(self.waiting, self.spare, &mut self.out[1]);
        }
        let Some(choice) = described.choice else { return };
        let (view, discount) = (self.runner.view(self.view), self.runner.discount(event));
        let time = self.strategies[0].rules[event].time;
        for (index, (strategy, waiting)) in
            self.strategies.iter().zip(&mut *self.waiting).enumerate()
        {
            let Some(own_event) = (if index == 0 { Some(event) } else { strategy.event_at(time) })
            else {
                continue;
            };
            let (premium, amount, cash) = (&mut *self.spare, view.amount, &mut self.out[0]);
            strategy.decide(own_event, choice.party, view, self.scratch, premium);
            each_path!(|p| {
                let stopping = select(premium[p] < 0.0, waiting[p], 0.0);
                cash[p] = (stopping * discount).mul_add(amount[p], cash[p]);
                waiting[p] -= stopping
            });
        }
    }

    /// Fills the view, and leaves the event's payments in the spare row.
    fn look(&mut self, event: usize, state: &[Row]) {
        std::mem::swap(&mut self.view, &mut self.last_view);
        if self.runner.events[event].pays {
            self.spare.fill(0.0);
        }
        let rows = EventRows {
            state: self.contract_state,
            scratch: self.scratch,
            paid: self.spare,
            offer: self.view,
        };
        self.runner.run(event, &self.strategies[0].rules[event].laws, state, rows);
        self.has_begun = true;
    }
}

fn add_where_waiting(waiting: &[Row], amount: &Row, total: &mut Row) {
    for waiting in waiting {
        each_path!(|p| total[p] = waiting[p].mul_add(amount[p], total[p]));
    }
}
