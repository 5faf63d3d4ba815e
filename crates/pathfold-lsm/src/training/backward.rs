//! Visiting paths from a contract's last event to its first, without storing them.

use pathfold_core::contract::EventRows;
use pathfold_core::model::Stepper;
use pathfold_core::path::PathBlock;
use pathfold_core::{BLOCK, Row};
use pathfold_kernels::random::{Generator, Streams};
use pathfold_kernels::row::{rows, take};

use crate::exercise::EventRunner;

/// When paths get a head start (a shifted initial price), this many at the front of each block start unshifted.
pub const FROM_THE_SPOT: usize = BLOCK / 2;

/// Paths that can be visited backward, a block at a time.
pub trait BackwardPaths: Sync {
    /// One block's current position in the backward pass.
    type Cursor: Send;

    /// The most rows that a cursor holds.
    fn cursor_rows(&self) -> usize;

    fn scratch_rows(&self) -> usize {
        0
    }

    /// How many leading paths of a block have no head start, and so follow the model's own distribution.
    fn true_paths(&self) -> usize {
        BLOCK
    }

    /// A cursor for this block, and for each one after it.
    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor>;

    /// The model's state at an event, and the contract's just before it. Events must be visited last to first.
    fn seek<'a>(
        &self,
        cursor: &'a mut Self::Cursor,
        event: usize,
        scratch: &mut [Row],
    ) -> [&'a [Row]; 2];
}

/// A model's paths, drawn as they are needed.
pub struct Simulated<'a> {
    pub runner: EventRunner<'a>,
    pub stepper: &'a dyn Stepper,
    /// Whether the stepper itself runs backward. If not, paths are drawn again from checkpoints.
    pub is_backward: bool,
    /// How many of the stepper's steps lead to each event.
    pub positions: Vec<usize>,
    /// What is added to each path's log-returns today.
    pub initial_log_shifts: Option<Box<Row>>,
    /// How many checkpoints a block may hold besides today's. The number affects speed and memory, but no result.
    pub checkpoints: usize,
    pub streams: Streams,
}

/// A block's state just before an event, with the generator that continues it from there.
#[derive(Clone)]
pub struct Checkpoint {
    event: usize,
    paths: PathBlock,
    contract_state: Vec<Row>,
    generator: Generator,
}

impl Simulated<'_> {
    /// As many checkpoints as fit in the CPU caches. With the minimum, 8, each step is simulated at most 3
    /// times on 164 dates and at most 5 times on 1,286 (Griewank, 1992).
    pub fn checkpoints_for(runner: &EventRunner, paths: u64) -> usize {
        const NUMBERS: u64 = 1 << 21;
        let rows = runner.layout.state_rows + runner.contract.state_rows();
        (NUMBERS / (paths.max(BLOCK as u64) * rows as u64)).max(8) as usize
    }

    fn advance(&self, point: &mut Checkpoint, event: usize, scratch: &mut [Row]) {
        let Checkpoint { paths, contract_state, generator, .. } = point;
        // The events on the way matter only for the state that they leave.
        let passed = if contract_state.is_empty() { 0..0 } else { point.event..event };
        for passed in passed {
            paths.draw_to(self.positions[passed], self.stepper, generator, scratch);
            let mut scratch = &mut *scratch;
            let (paid, offer) =
                (&mut take(&mut scratch, 1)[0], take(&mut scratch, self.runner.view_rows()));
            self.runner.run(
                passed,
                &[],
                &paths.state,
                EventRows { state: contract_state, scratch, paid, offer },
            );
        }
        // The backward Brownian bridge is pinned at the spot, so remove the head starts while stepping.
        let pinned = if self.is_backward { 1.0 } else { 0.0 };
        self.give_head_starts(-pinned, paths);
        paths.draw_to(self.positions[event], self.stepper, generator, scratch);
        self.give_head_starts(pinned, paths);
        point.event = event;
    }

    fn give_head_starts(&self, times: f64, paths: &mut PathBlock) {
        if let Some(starts) = self.initial_log_shifts.as_deref().filter(|_| times != 0.0) {
            paths.state[..self.runner.layout.assets()]
                .iter_mut()
                .for_each(|row| row.add_scaled(times, starts));
        }
    }
}

impl BackwardPaths for Simulated<'_> {
    type Cursor = Vec<Checkpoint>;

    fn cursor_rows(&self) -> usize {
        let held =
            if self.is_backward { 1 } else { self.positions.len().min(1 + self.checkpoints) };
        held * (self.runner.layout.state_rows + self.runner.contract.state_rows())
    }

    fn scratch_rows(&self) -> usize {
        let for_events = 1 + self.runner.view_rows() + self.runner.contract.scratch_rows();
        PathBlock::drawing_rows(self.stepper).max(for_events)
    }

    fn true_paths(&self) -> usize {
        if self.initial_log_shifts.is_some() { FROM_THE_SPOT } else { BLOCK }
    }

    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor> {
        self.streams.each_from(first_block).map(|generator| {
            let mut contract_state = rows(self.runner.contract.state_rows());
            self.runner.contract.start(&mut contract_state);
            let mut paths = PathBlock::new(self.stepper);
            self.give_head_starts(1.0, &mut paths);
            vec![Checkpoint { event: 0, paths, contract_state, generator }]
        })
    }

    fn seek<'a>(
        &self,
        stack: &'a mut Self::Cursor,
        event: usize,
        scratch: &mut [Row],
    ) -> [&'a [Row]; 2] {
        if !self.is_backward {
            stack.retain(|point| point.event <= event);
            while let Some(top) = stack.last().filter(|top| top.event < event) {
                let mut next = top.clone();
                let free = 1 + self.checkpoints - stack.len();
                self.advance(&mut next, top.event + stride(event - top.event, free), scratch);
                stack.push(next);
            }
        }
        let top = stack.last_mut().expect("the first checkpoint is never dropped");
        self.advance(top, event, scratch);
        [&top.paths.state, &top.contract_state]
    }
}

/// How far on to put the next of `free` checkpoints, when `dates` are to be visited in reverse.
///
/// With c checkpoints and r passes, (c + r choose c) states can be visited. Take the smallest r that suffices,
/// and leave beyond the next checkpoint as many states as the other c - 1 can visit in r passes.
fn stride(dates: usize, free: usize) -> usize {
    let (mut passes, mut reach) = (0, 1);
    while reach <= dates {
        passes += 1;
        reach = reach * (free + passes) / passes;
    }
    let beyond = reach * free / (free + passes);
    (dates + 1).saturating_sub(beyond).max(1)
}

#[cfg(test)]
mod tests {
    use pathfold_core::contract::Contract;
    use pathfold_core::model::{BlackScholes, Model};
    use pathfold_core::path::{PathSetup, Timeline};
    use pathfold_core::process::Scheme;
    use pathfold_core::product::Bermudan;
    use pathfold_kernels::random::Purpose;

    use super::*;

    #[test]
    fn checkpoints_give_back_the_forward_path_in_bounded_memory() {
        let model =
            Model::from(BlackScholes::basket([1.0, 2.0], 0.2, 0.05, 0.3)).dynamics().unwrap();
        let contract = Bermudan::put(1.0, 1.0, 300).contract(2, 0).unwrap();
        let grid = contract.schedule().grid(&model, 600).unwrap();
        let stepper = &*model.stepper(Scheme::Exact, &grid).unwrap();
        let timeline =
            Timeline::of(contract.schedule(), PathSetup::new(&model, Scheme::Exact, &grid));
        let paths = Simulated {
            runner: EventRunner::new(&contract, stepper.layout(), &timeline).unwrap(),
            stepper,
            is_backward: false,
            positions: (0..=300).map(|date| 2 * date).collect(),
            initial_log_shifts: None,
            checkpoints: 8,
            streams: Streams::new(0, Purpose::Training),
        };
        let (mut scratch, mut stack) = (rows(paths.scratch_rows()), paths.open(3).next().unwrap());
        let mut point = stack[0].clone();
        let forward = Vec::from_iter((1..=300).map(|event| {
            paths.advance(&mut point, event, &mut scratch);
            point.paths.state.clone()
        }));
        for event in (1..=300).rev() {
            assert_eq!(paths.seek(&mut stack, event, &mut scratch)[0], forward[event - 1]);
            assert!(2 * stack.len() <= paths.cursor_rows());
        }
    }
}
