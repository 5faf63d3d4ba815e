//! Heston by Euler's scheme with full truncation (Lord, Koekkoek and van Dijk, 2010): the variance
//! may go below 0, and counts as 0 wherever it is used.

use pathfold_kernels::math::max;

use super::{Discretization, Grid, HestonProcess, Needs, StepRows};
use crate::market::Asset;
use crate::{Row, each_path};

pub struct HestonEuler {
    process: HestonProcess,
    /// Each step's length, and the log of the forward's growth over it.
    steps: Vec<(f64, f64)>,
}

impl HestonEuler {
    pub fn new(process: HestonProcess, asset: Asset, grid: &Grid) -> Self {
        let step = |(start, end)| (end - start, asset.growth(start, end));
        Self { process, steps: grid.spans().map(step).collect() }
    }
}

impl Discretization for HestonEuler {
    fn needs(&self) -> Needs {
        self.process.needs()
    }

    fn start(&self, state: &mut [Row]) {
        state[0].fill(self.process.v0);
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, state, .. }: StepRows) {
        let ([shared, own], [variance, integral]) = (noise, state) else {
            unreachable!("these rows were asked for")
        };
        let HestonProcess { kappa, theta, xi, rho, .. } = self.process;
        let (length, growth) = self.steps[step];
        let (pull, own_share) = (kappa * theta * length, (1.0 - rho * rho).sqrt());
        each_path!(|p| {
            let accrued = max(variance[p], 0.0) * length;
            // The root is the slowest operation here. Single precision rounds it by far less than the scheme's bias.
            let deviation = f64::from((accrued as f32).sqrt());
            let shock = shared[p].mul_add(rho, own_share * own[p]);
            variance[p] =
                deviation.mul_add(xi * shared[p], accrued.mul_add(-kappa, variance[p] + pull));
            log_return[p] = deviation.mul_add(shock, accrued.mul_add(-0.5, log_return[p] + growth));
            integral[p] = accrued
        });
    }

    fn price_factor_variance(&self, _: usize, state: &[Row], _: &[Row], out: &mut Row) {
        out.set_scaled(1.0 - self.process.rho * self.process.rho, &state[1]);
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.steps[step].1))
    }

    fn diffusion(&self, _: usize, state: &[Row], out: &mut Row) {
        let integral = &state[1];
        each_path!(|p| out[p] = integral[p].sqrt());
    }
}
