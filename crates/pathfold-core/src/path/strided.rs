//! The multilevel coarse path for a jump model whose steps are exact.

use crate::Row;
use crate::model::{Layout, Stepper};

/// Takes `stride` fine steps as one, so that the fine and coarse paths have identical jumps.
pub struct Strided {
    fine: Box<dyn Stepper>,
    stride: usize,
    layout: Layout,
}

impl Strided {
    pub fn new(fine: Box<dyn Stepper>, stride: usize) -> Self {
        let layout = Layout { roles: fine.layout().roles.repeat(stride), ..fine.layout().clone() };
        Self { fine, stride, layout }
    }
}

impl Stepper for Strided {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        self.fine.start(state);
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        for (part, noise) in noise.chunks(self.fine.layout().factors()).enumerate() {
            self.fine.advance(step * self.stride + part, noise, state, scratch);
        }
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        (0..self.stride).map(|part| self.fine.growth(step * self.stride + part, asset)).product()
    }

    fn diffusion(&self, step: usize, asset: usize, state: &[Row], out: &mut Row) {
        self.fine.diffusion(step * self.stride, asset, state, out);
        out.scale((self.stride as f64).sqrt());
    }
}
