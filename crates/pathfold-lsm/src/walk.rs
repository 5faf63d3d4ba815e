//! Visiting paths from their last date to their first, without storing them.

use std::ops::Range;

use pathfold_core::Row;
use pathfold_core::model::{Layout, Stepper};
use pathfold_core::random::{Generator, Streams};
use pathfold_core::row::rows;

/// Paths that can be visited backward, a block at a time.
pub trait Walk: Sync {
    /// Where one block has got to.
    type Cursor: Send;

    fn layout(&self) -> &Layout;

    /// The most rows that a cursor holds.
    fn cursor_rows(&self) -> usize;

    /// A cursor for this block, and for each one after it.
    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor>;

    /// The state on a date after today. Each is asked for once, the last first.
    fn seek<'a>(&self, cursor: &'a mut Self::Cursor, date: usize, scratch: &mut [Row])
    -> &'a [Row];
}

/// A model's paths, drawn as they are needed.
pub struct Simulated {
    pub stepper: Box<dyn Stepper>,
    /// Whether the stepper itself runs backward. If not, paths are drawn again from checkpoints.
    pub is_backward: bool,
    /// How many of the stepper's steps lead to each date, today first.
    pub positions: Vec<usize>,
    pub streams: Streams,
}

/// A block's state on a date, with the random numbers that take it on from there.
#[derive(Clone)]
pub struct Checkpoint {
    date: usize,
    state: Vec<Row>,
    generator: Generator,
}

impl Simulated {
    /// Checkpoints besides today's. With 8, each step is taken at most 3 times on 164 dates and at
    /// most 5 times on 1,286 (Griewank, 1992).
    const CHECKPOINTS: usize = 8;

    fn advance(&self, point: &mut Checkpoint, date: usize, scratch: &mut [Row]) {
        let steps = self.positions[point.date]..self.positions[date];
        advance(&*self.stepper, steps, &mut point.generator, &mut point.state, scratch);
        point.date = date;
    }
}

/// Takes some steps on fresh noise. The scratch must have room for the noise and for the stepper.
pub fn advance(
    stepper: &dyn Stepper,
    steps: Range<usize>,
    generator: &mut Generator,
    state: &mut [Row],
    scratch: &mut [Row],
) {
    let (noise, scratch) = scratch.split_at_mut(stepper.layout().factors);
    for step in steps {
        generator.fill_normal(noise);
        stepper.advance(step, noise, state, scratch);
    }
}

impl Walk for Simulated {
    type Cursor = Vec<Checkpoint>;

    fn layout(&self) -> &Layout {
        self.stepper.layout()
    }

    fn cursor_rows(&self) -> usize {
        let held =
            if self.is_backward { 1 } else { self.positions.len().min(1 + Self::CHECKPOINTS) };
        held * self.layout().state_rows
    }

    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor> {
        let mut state = rows(self.layout().state_rows);
        self.stepper.start(&mut state);
        let cursor = move |generator| vec![Checkpoint { date: 0, state: state.clone(), generator }];
        self.streams.each_from(first_block).map(cursor)
    }

    fn seek<'a>(&self, stack: &'a mut Self::Cursor, date: usize, scratch: &mut [Row]) -> &'a [Row] {
        if self.is_backward {
            self.advance(&mut stack[0], date, scratch);
            return &stack[0].state;
        }
        stack.retain(|point| point.date <= date);
        while let Some(top) = stack.last().filter(|top| top.date < date) {
            let mut next = top.clone();
            let free = 1 + Self::CHECKPOINTS - stack.len();
            self.advance(&mut next, top.date + stride(date - top.date, free), scratch);
            stack.push(next);
        }
        &stack[stack.len() - 1].state
    }
}

/// How far on to put the next of `free` checkpoints, when `dates` are to be visited in reverse.
///
/// With c checkpoints and r passes, (c + r choose c) states can be visited. The next checkpoint
/// leaves beyond it as many as the others can visit in the fewest passes that will do.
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
    use pathfold_core::model::{BlackScholes, Dynamics, Scheme};
    use pathfold_core::path::{Grid, Schedule};
    use pathfold_core::random::Purpose;

    use super::*;

    #[test]
    fn checkpoints_give_back_the_forward_path_in_bounded_memory() {
        let model = BlackScholes::basket([1.0, 2.0], 0.2, 0.05, 0.3);
        let grid = Grid::new(&model, &Schedule::new([1.0]), 600).unwrap();
        let walk = Simulated {
            stepper: model.stepper(Scheme::Exact, &grid).unwrap(),
            is_backward: false,
            positions: (0..=300).map(|date| 2 * date).collect(),
            streams: Streams::new(0, Purpose::Training),
        };
        let (mut scratch, mut stack) = (rows(4), walk.open(3).next().unwrap());
        let mut point = stack[0].clone();
        let forward: Vec<_> = (1..=300)
            .map(|date| {
                walk.advance(&mut point, date, &mut scratch);
                point.state.clone()
            })
            .collect();
        for date in (1..=300).rev() {
            assert_eq!(walk.seek(&mut stack, date, &mut scratch), forward[date - 1]);
            assert!(2 * stack.len() <= walk.cursor_rows());
        }
    }
}
