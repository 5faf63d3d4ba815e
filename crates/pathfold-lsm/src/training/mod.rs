//! Fitting a strategy, from a contract's last event to its first.
//!
//! Each event is one parallel pass. A chunk settles the later event on its paths, steps them back,
//! and sums its part of this event's regression.

mod backward;
mod boundary;
mod sums;

pub use backward::{BackwardPaths, FROM_THE_SPOT, Simulated};
use pathfold_core::contract::EventRows;
use pathfold_core::sampling::driver::{Chunk, Chunks, Driver, PerThread};
use pathfold_core::sampling::memory::Reservation;
use pathfold_core::stats::Moments;
use pathfold_core::{BLOCK, Error, Result, Row, each_path};
use pathfold_kernels::math::select;
use pathfold_kernels::row::{rows, take};
use sums::Sums;

use crate::basis::Scale;
use crate::exercise::{EventRunner, Hedge};
use crate::fast_case::FastCase;
use crate::policy::Strategy;

/// The most memory that training may take, in bytes.
const MEMORY_LIMIT: f64 = 8e9;

pub struct Training<'a, P> {
    pub driver: &'a Driver,
    pub runner: EventRunner<'a>,
    pub source: &'a P,
    pub paths: u64,
    /// How many trainings like this one may be in memory at once.
    pub partitions: u64,
    pub hedge: Option<&'a Hedge>,
    /// With a fast case, each rule also gets an exercise boundary.
    pub fast_case: Option<&'a dyn FastCase>,
    /// The fewest paths with a choice for each regressor that is fitted.
    pub paths_per_regressor: usize,
}

/// What the training paths say, apart from the strategy.
pub struct TrainingSummary {
    /// The mean of the paths' discounted cash flows.
    pub value: f64,
    /// The share of paths that take a choice at the first event.
    pub first_event_share: f64,
    /// The most paths that had a choice at one event.
    pub most_with_a_choice: f64,
}

/// One block of training paths, at an event.
struct Block<C> {
    cursor: C,
    /// How many of the paths count. The rest pad the block.
    paths: usize,
    view: Vec<Row>,
    /// The event's payments, if the contract has any.
    paid: Option<Box<Row>>,
    /// The cash flow after the event, less the hedge's gains, discounted to today.
    cash: Box<Row>,
}

/// The blocks of each chunk, and the threads' scratch.
struct Blocks<C> {
    chunks: Chunks,
    by_chunk: Vec<Vec<Block<C>>>,
    scratch: PerThread<Vec<Row>>,
}

impl<P: BackwardPaths> Training<'_, P> {
    /// Fits the rules of a blank strategy. There is no summary if nothing happens after today.
    pub fn fit(&self, strategy: &mut Strategy) -> Result<Option<TrainingSummary>> {
        let (events, regressors) = (self.runner.events, strategy.regressors.count());
        let cost = (regressors * regressors / 16 + self.runner.layout.assets()).max(32);
        let chunks = Chunks::new(0, self.paths, cost);
        let mut reservation = Some(self.reserve_memory()?);
        let by_chunk = (0..chunks.count()).map(|_| Vec::new()).collect();
        let mut blocks = Blocks { chunks, by_chunk, scratch: PerThread::default() };

        let (mut later, mut most_with_a_choice) = (None, 0.0f64);
        for event in
            (0..events.len()).rev().filter(|&e| events[e].pays || events[e].choice.is_some())
        {
            let count = self.fit_event(strategy, &mut blocks, event, later)?;
            most_with_a_choice = most_with_a_choice.max(count);
            later = Some(event);
            // The first pass has filled the memory, so the system now knows of it.
            drop(reservation.take());
        }
        let Some(first) = later else { return Ok(None) };
        let totals = self.totals(strategy, &mut blocks, first)?;
        Ok(Some(TrainingSummary {
            value: totals.mean(0),
            first_event_share: totals.mean(1),
            most_with_a_choice,
        }))
    }

    /// Steps back to an event from a `later` one, fits its rule, and gives the number of paths regressed.
    fn fit_event(
        &self,
        strategy: &mut Strategy,
        blocks: &mut Blocks<P::Cursor>,
        event: usize,
        later: Option<usize>,
    ) -> Result<f64> {
        let EventRunner { events, choices, timeline, .. } = self.runner;
        let has_scales = !strategy.rules[event].scales.is_empty();
        let mut sums = self.pass(strategy, blocks, |block, is_first, sums, scratch| {
            self.step_back(strategy, block, event, later, scratch);
            if is_first && events[event].choice.is_some() {
                sums.measure(self.runner.view(&block.view), self.true_paths(block));
            }
            if has_scales {
                self.regress(strategy, block, event, sums, scratch);
            }
        })?;
        let Some(choice) = events[event].choice else { return Ok(0.0) };

        // The last date's deviation is usually the widest, but a dividend can take it all away.
        let widest = choices.widest_deviation(timeline.composite.today());
        strategy.deviation = match self.fast_case {
            Some(option) => option.deepest_boundary(),
            None => strategy.deviation.max(sums.first.deviation().min(widest)),
        };
        // A clause's scales serve for its event before too, which saves a pass there.
        if let Some(earlier) = event.checked_sub(1).filter(|&e| events[e].choice == Some(choice)) {
            strategy.rules[earlier].scales = self.scales(&sums, strategy, earlier);
        }
        if event == strategy.last_event() {
            return Ok(0.0);
        }
        if !has_scales {
            strategy.rules[event].scales = self.scales(&sums, strategy, event);
            sums = self.pass(strategy, blocks, |block, _, sums, scratch| {
                self.regress(strategy, block, event, sums, scratch)
            })?;
        }
        // Today all paths are one, so only the constant can be fitted.
        let is_today = strategy.rules[event].time == 0.0;
        let paths_each = if is_today { usize::MAX } else { self.paths_per_regressor };
        strategy.rules[event].coefficients = sums.equations.solve(paths_each)?;
        if let Some(option) = self.fast_case {
            self.fit_boundary(option, strategy, blocks, event)?;
        }
        Ok(sums.equations.count())
    }

    fn scales(&self, sums: &Sums, strategy: &Strategy, event: usize) -> Vec<Scale> {
        let mut scales = sums.scales(strategy, &self.runner, event);
        // Only paths with a head start may be in the money, and they were not measured.
        if self.fast_case.is_some() && self.source.true_paths() < BLOCK {
            scales[0].centre = scales[0].centre.max(0.5 * scales[0].width);
        }
        scales
    }

    /// Visits every block, saying whether it is its chunk's first.
    fn pass(
        &self,
        strategy: &Strategy,
        blocks: &mut Blocks<P::Cursor>,
        visit: impl Fn(&mut Block<P::Cursor>, bool, &mut Sums, &mut [Row]) + Sync,
    ) -> Result<Sums> {
        let Blocks { chunks, by_chunk, scratch } = blocks;
        let leaf = |chunk, blocks: &mut Vec<_>| {
            if blocks.is_empty() {
                *blocks = self.open(chunk);
            }
            let mut sums = Sums::new(strategy, self.runner.offer);
            scratch.with(
                || rows(self.scratch_rows(strategy)),
                |scratch| {
                    for (index, block) in blocks.iter_mut().enumerate() {
                        visit(block, index == 0, &mut sums, scratch);
                    }
                },
            );
            Ok(sums)
        };
        self.driver.fold_states(*chunks, by_chunk, leaf, Sums::merge)
    }

    fn open(&self, chunk: Chunk) -> Vec<Block<P::Cursor>> {
        let pays = self.runner.events.iter().any(|event| event.pays);
        let block = |((_, paths), cursor)| Block {
            cursor,
            paths,
            view: rows(self.runner.view_rows()),
            paid: pays.then(|| Box::new(Row::ZERO)),
            cash: Box::new(Row::ZERO),
        };
        chunk.blocks().zip(self.source.open(chunk.first_block)).map(block).collect()
    }

    /// Settles the `later` event, and brings the block and its cash to this one.
    fn step_back(
        &self,
        strategy: &Strategy,
        block: &mut Block<P::Cursor>,
        event: usize,
        later: Option<usize>,
        mut scratch: &mut [Row],
    ) {
        let (runner, offer_rows) = (&self.runner, self.runner.offer.rows());
        let (spare, later_view) =
            (&mut take(&mut scratch, 1)[0], take(&mut scratch, runner.view_rows()));
        let hedge = self.hedge.filter(|_| later.is_some());
        if let Some(later) = later {
            self.settle(strategy, block, later, (spare, false), scratch);
        }
        if hedge.is_some() {
            later_view[0].clone_from(&block.view[0]);
            later_view[offer_rows..].clone_from_slice(&block.view[offer_rows..]);
        }

        let [state, before] = self.source.seek(&mut block.cursor, event, scratch);
        let contract_state = take(&mut scratch, before.len());
        contract_state.clone_from_slice(before);
        block.paid.iter_mut().for_each(|paid| paid.fill(0.0));
        let paid = block.paid.as_deref_mut().unwrap_or(spare);
        let rows = EventRows { state: contract_state, scratch, paid, offer: &mut block.view };
        runner.run(event, &strategy.rules[event].laws, state, rows);
        // Paths that only pad the block get no choice, so they count for nothing.
        block.view[runner.offer.open][block.paths..].fill(0.0);

        if let Some(hedge) = hedge {
            hedge.gain(
                runner,
                strategy,
                event,
                [runner.view(&block.view), runner.view(later_view)],
                spare,
            );
            block.cash.add_scaled(-1.0, spare);
        }
    }

    /// Takes the choice of the event that the block is at, and adds the payments that came before it.
    fn settle(
        &self,
        strategy: &Strategy,
        block: &mut Block<P::Cursor>,
        event: usize,
        (premium, needs_premium): (&mut Row, bool),
        scratch: &mut [Row],
    ) {
        let (view, cash) = (self.runner.view(&block.view), &mut *block.cash);
        if let Some(choice) = self.runner.events[event].choice {
            let (amount, discount) = (view.amount, self.runner.discount(event));
            match strategy.rules[event].boundary.filter(|_| !needs_premium) {
                Some(boundary) => {
                    let first = &view.variables[0];
                    each_path!(
                        |p| cash[p] = select(first[p] > boundary, discount * amount[p], cash[p])
                    );
                }
                None => {
                    strategy.decide(event, choice.party, view, scratch, premium);
                    each_path!(
                        |p| cash[p] = select(premium[p] < 0.0, discount * amount[p], cash[p])
                    );
                }
            }
        }
        block.paid.iter().for_each(|paid| cash.add_scaled(1.0, paid));
    }

    fn regress(
        &self,
        strategy: &Strategy,
        block: &Block<P::Cursor>,
        event: usize,
        sums: &mut Sums,
        scratch: &mut [Row],
    ) {
        let (view, growth) = (self.runner.view(&block.view), 1.0 / self.runner.discount(event));
        let set_target =
            |target: &mut Row| strategy.set_target(event, view, &block.cash, growth, target);
        strategy.regressors.add_to(
            &mut sums.equations,
            view,
            &strategy.rules[event].scales,
            scratch,
            set_target,
        );
    }

    /// Settles the first event, and gives the moments of the cash and of taking that event's choice.
    fn totals(
        &self,
        strategy: &Strategy,
        blocks: &mut Blocks<P::Cursor>,
        first: usize,
    ) -> Result<Moments> {
        let Blocks { chunks, by_chunk, scratch } = blocks;
        let leaf = |_, blocks: &mut Vec<Block<_>>| {
            let mut moments = Moments::new(2, 1);
            scratch.with(
                || rows(self.scratch_rows(strategy)),
                |scratch| {
                    for mut block in blocks.drain(..) {
                        let mut taken = Row::ZERO;
                        self.settle(strategy, &mut block, first, (&mut taken, true), scratch);
                        each_path!(|p| taken[p] = f64::from(taken[p] < 0.0));
                        let paths = self.true_paths(&block);
                        moments.add(&mut [*block.cash, taken], paths);
                    }
                },
            );
            Ok(moments)
        };
        self.driver.fold_states(*chunks, by_chunk, leaf, Moments::merged)
    }

    fn true_paths(&self, block: &Block<P::Cursor>) -> usize {
        block.paths.min(self.source.true_paths())
    }

    fn scratch_rows(&self, strategy: &Strategy) -> usize {
        let for_event = self.runner.contract.state_rows() + self.runner.contract.scratch_rows();
        let working =
            self.source.scratch_rows().max(strategy.regressors.scratch_rows()).max(for_event);
        1 + self.runner.view_rows() + working
    }

    fn reserve_memory(&self) -> Result<Reservation> {
        const FIELD: &str = "method.lsm.training_paths";
        let pays = self.runner.events.iter().any(|event| event.pays);
        let rows = self.source.cursor_rows() + self.runner.view_rows() + usize::from(pays) + 1;
        let own = self.paths.div_ceil(BLOCK as u64) as f64 * (rows * size_of::<Row>()) as f64;
        let bytes = self.partitions as f64 * own;
        if bytes <= MEMORY_LIMIT {
            return Reservation::new(own as u64, FIELD, "training");
        }
        let (size, limit) = (bytes / 1e9, MEMORY_LIMIT / 1e9);
        let reason =
            format!("training would need {size:.1} GB of memory, and the limit is {limit} GB");
        Err(Error::invalid(FIELD, reason))
    }
}
