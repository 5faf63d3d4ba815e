//! A lognormal price by random paths through the tree of Cox, Ross and Rubinstein (1979).

use pathfold_kernels::math::{normal_quantile, select};

use super::{Coordinate, Discretization, Grid, Needs, StepRows};
use crate::market::{Asset, Curve};
use crate::{Error, Result, Row, each_path};

#[derive(Clone, Copy)]
struct Branch {
    /// The size of the up or down move in the log-return.
    size: f64,
    /// The move is up if the step's normal is above this threshold.
    threshold: f64,
    growth: f64,
}

pub struct Tree(Vec<Branch>);

impl Tree {
    pub fn new(asset: Asset, vol: &Curve, grid: &Grid) -> Result<Self> {
        if !asset.is_alone {
            return Err(Error::invalid("method.scheme", "the tree is for one asset; use exact"));
        }
        let branch = |(start, end)| {
            let (growth, size) = (asset.growth(start, end), vol.variance(start, end).sqrt());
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
        grid.spans().map(branch).collect::<Result<_>>().map(Self)
    }
}

impl Discretization for Tree {
    fn needs(&self) -> Needs {
        Needs::price_alone(Coordinate::LogReturn)
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, .. }: StepRows) {
        let (Branch { size, threshold, .. }, z) = (self.0[step], &noise[0]);
        each_path!(|p| log_return[p] += select(z[p] > threshold, size, -size));
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(self.0[step].growth)
    }

    fn diffusion(&self, step: usize, _: &[Row], out: &mut Row) {
        out.fill(self.0[step].size);
    }
}
