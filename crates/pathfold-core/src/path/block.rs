//! The one place where paths are stepped.

use pathfold_kernels::random::Generator;
use pathfold_kernels::row::rows;

use crate::Row;
use crate::model::Stepper;

/// A block of paths, part of the way along a grid.
#[derive(Debug, Default, PartialEq)]
pub struct PathBlock {
    pub state: Vec<Row>,
    /// The number of steps taken so far.
    position: usize,
}

impl PathBlock {
    /// A block of paths in today's state.
    pub fn new(stepper: &dyn Stepper) -> Self {
        let mut block = Self { state: rows(stepper.layout().state_rows), position: 0 };
        block.restart(stepper);
        block
    }

    pub fn restart(&mut self, stepper: &dyn Stepper) {
        stepper.start(&mut self.state);
        self.position = 0;
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// Takes the next step, given that step's normals.
    pub fn step(&mut self, stepper: &dyn Stepper, noise: &[Row], scratch: &mut [Row]) {
        stepper.advance(self.position, noise, &mut self.state, scratch);
        self.position += 1;
    }

    /// How many rows of scratch [`draw_to`](Self::draw_to) needs.
    pub fn drawing_rows(stepper: &dyn Stepper) -> usize {
        stepper.layout().factors() + stepper.layout().scratch_rows
    }

    /// Steps forward to `position`, drawing fresh normals.
    pub fn draw_to(
        &mut self,
        position: usize,
        stepper: &dyn Stepper,
        generator: &mut Generator,
        scratch: &mut [Row],
    ) {
        let (noise, scratch) = scratch.split_at_mut(stepper.layout().factors());
        while self.position < position {
            stepper.layout().precision.fill_normal(generator, noise);
            self.step(stepper, noise, scratch);
        }
    }
}

impl Clone for PathBlock {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), position: self.position }
    }

    /// Unlike the derived `clone_from`, this reuses the allocation.
    fn clone_from(&mut self, source: &Self) {
        self.state.clone_from(&source.state);
        self.position = source.position;
    }
}
