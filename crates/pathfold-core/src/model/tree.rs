//! Black-Scholes by random paths through the tree of Cox, Ross and Rubinstein (1979).

use super::{BlackScholes, Coordinate, Layout, Stepper};
use crate::math::{normal_quantile, select};
use crate::path::Grid;
use crate::{Error, Result, Row, each_path};

#[derive(Clone, Copy)]
struct Branch {
    /// The log-return moves up or down by this.
    size: f64,
    /// It moves up if the step's normal is above this.
    threshold: f64,
    growth: f64,
}

pub struct Tree {
    layout: Layout,
    branches: Vec<Branch>,
}

impl Tree {
    pub fn new(model: &BlackScholes, grid: &Grid) -> Result<Self> {
        if model.spot.len() > 1 {
            return Err(Error::invalid("method.scheme", "the tree is for one asset; use exact"));
        }
        let branch = |(start, end)| {
            let (growth, size) =
                (model.growth(0, start, end), model.variance(0, start, end).sqrt());
            let (up, down) = (libm::expm1(size), libm::expm1(-size));
            let chance = if growth == 0.0 && size == 0.0 {
                0.5
            } else {
                (libm::expm1(growth) - down) / (up - down)
            };
            if !(0.0..=1.0).contains(&chance) {
                let reason = format!(
                    "the tree's probability of a rise is {chance:.3}, outside [0, 1], as the rate is large beside the vol; use more steps, or the exact scheme"
                );
                return Err(Error::invalid("method.steps", reason));
            }
            let threshold = -normal_quantile(chance.clamp(f64::EPSILON, 1.0 - f64::EPSILON));
            Ok(Branch { size, threshold, growth: libm::exp(growth) })
        };
        let branches = grid.spans().map(branch).collect::<Result<_>>()?;
        Ok(Self { layout: Layout::new(&model.spot, Coordinate::LogReturn), branches })
    }
}

impl Stepper for Tree {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], _: &mut [Row]) {
        let (Branch { size, threshold, .. }, z, log_return) =
            (self.branches[step], &noise[0], &mut state[0]);
        each_path!(|p| log_return[p] += select(z[p] > threshold, size, -size));
    }

    fn growth(&self, step: usize, _: usize) -> Option<f64> {
        Some(self.branches[step].growth)
    }

    fn diffusion(&self, step: usize, _: usize, _: &[Row], out: &mut Row) {
        out.fill(self.branches[step].size);
    }
}
