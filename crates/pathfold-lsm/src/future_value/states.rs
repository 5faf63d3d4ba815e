//! What is known of a path just after some of a contract's events, and what the contract goes on to pay.

use std::iter::{once, repeat};
use std::sync::Arc;

use pathfold_core::contract::BasisTerms::{Major, Minor};
use pathfold_core::contract::{AssetVariables, Contract, EventRows, Variable};
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Observations, Schedule};
use pathfold_core::simulation::PathFunction;
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::select;
use pathfold_kernels::row::take;

use crate::basis::View;
use crate::claim::Exercised;

/// The most rows of the contract's own state that are regressed on. The rest are ignored.
const MOST_STATE_ROWS: usize = 24;

/// The regression data. Each chosen event has rows for the variables, for a flag that is 1 where the contract
/// is alive, and for the later payments discounted to today.
pub struct EventStates {
    contract: Arc<dyn Contract>,
    /// The contract under its policy, if it has choices.
    exercised: Option<Exercised>,
    events: Vec<usize>,
    assets: AssetVariables,
    /// The level, the model's hidden rows, the assets' own variables, and the contract's state.
    pub variables: Vec<Variable>,
}

impl EventStates {
    pub fn new(
        contract: &Arc<dyn Contract>,
        exercised: Option<Exercised>,
        model: &Dynamics,
        events: &[usize],
    ) -> Self {
        let assets = AssetVariables::new(contract.schedule().underlying(), model.assets());
        let of_state =
            once(Major(1)).chain(repeat(Minor(3))).take(contract.state_rows().min(MOST_STATE_ROWS));
        let basis_terms = once(Major(1))
            .chain(AssetVariables::of_hidden(model.hidden_rows()))
            .chain(assets.basis_terms());
        let variables = basis_terms
            .chain(of_state)
            .map(|basis_terms| Variable { basis_terms, is_distance: false });
        Self {
            contract: contract.clone(),
            exercised,
            events: events.to_vec(),
            assets,
            variables: variables.collect(),
        }
    }

    pub fn schedule(&self) -> Schedule {
        self.contract.schedule().clone().with_prices().with_state()
    }

    pub fn rows_per_event(&self) -> usize {
        self.variables.len() + 2
    }

    /// One event's rows for a regression, whose `amount` is the later payments.
    pub fn view<'a>(&self, rows: &'a [Row]) -> View<'a> {
        let [variables @ .., open, amount] = rows else { unreachable!("an event has these rows") };
        View { variables, amount, open, is_unbounded: false, european: amount, prices: &[] }
    }

    /// Fills an event's rows, if it is a chosen one. The last row gets the payments so far, which `values` then
    /// turns into the later payments.
    fn note(
        &self,
        seen: &Observations,
        event: usize,
        [alive, paid]: [&Row; 2],
        state: &[Row],
        out: &mut [Row],
    ) {
        let Ok(position) = self.events.binary_search(&event) else { return };
        let mut rows = &mut out[position * self.rows_per_event()..][..self.rows_per_event()];
        let (date, level) = (self.contract.events()[event].date, &mut take(&mut rows, 1)[0]);
        AssetVariables::fill_hidden(seen, date, take(&mut rows, seen.layout().hidden.len()));
        self.assets.fill(seen, date, level, take(&mut rows, self.assets.rows()));
        let [own @ .., is_alive, so_far] = rows else { unreachable!("an event has these rows") };
        for (variable, state) in own.iter_mut().zip(state) {
            // A path that has stopped, or that took another branch, may hold anything.
            each_path!(|p| variable[p] = select(state[p].abs() < 1e150, state[p], 0.0));
        }
        each_path!(|p| is_alive[p] = f64::from(alive[p] != 0.0));
        so_far.clone_from(paid);
    }

    /// Runs a contract that has no choices, and adds all its payments to `paid`.
    fn run_events(
        &self,
        seen: &Observations,
        paid: &mut Row,
        out: &mut [Row],
        scratch: &mut [Row],
    ) {
        let (state, scratch) = scratch.split_at_mut(self.contract.state_rows());
        let mut survival = Row::splat(1.0);
        self.contract.start(state);
        for event in 0..self.contract.events().len() {
            let rows = EventRows { state, scratch, paid, offer: &mut [] };
            match self.contract.stepwise() {
                Some(stepwise) => stepwise.run_weighted(event, seen, rows, &mut survival),
                None => self.contract.run(event, seen, rows),
            }
            self.note(seen, event, [&survival, paid], state, out);
        }
    }
}

impl PathFunction for EventStates {
    fn rows(&self) -> usize {
        self.events.len() * self.rows_per_event()
    }

    fn scratch_rows(&self) -> usize {
        let own = self.contract.state_rows() + self.contract.scratch_rows();
        self.exercised.as_ref().map_or(own, Exercised::scratch_rows)
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        // State rows are regressed on even before the contract sets them, so clear any stale values.
        scratch.iter_mut().for_each(|row| row.fill(0.0));
        let mut total = [Row::ZERO];
        match &self.exercised {
            Some(exercised) => exercised.follow(seen, &mut total, scratch, |event, run| {
                self.note(seen, event, [run.waiting(), run.paid()], run.contract_state, out);
            }),
            None => self.run_events(seen, &mut total[0], out, scratch),
        }
        for rows in out.chunks_mut(self.rows_per_event()) {
            let [.., alive, paid] = rows else { unreachable!("an event has these rows") };
            each_path!(|p| paid[p] = select(alive[p] > 0.0, total[0][p] - paid[p], 0.0));
        }
    }
}
