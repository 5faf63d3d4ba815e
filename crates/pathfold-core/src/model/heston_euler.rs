//! Heston by Euler's scheme with full truncation (Lord, Koekkoek and van Dijk, 2010): the variance
//! may go below 0, and counts as 0 wherever it is used.

use super::{Heston, Layout, Scaling, Stepper};
use crate::math::max;
use crate::path::Grid;
use crate::{Row, each_path};

pub struct HestonEuler {
    layout: Layout,
    model: Heston,
    lengths: Vec<f64>,
    growths: Vec<f64>,
}

impl HestonEuler {
    pub fn new(model: &Heston, grid: &Grid) -> Self {
        let lengths = grid.spans().map(|(start, end)| end - start).collect();
        Self {
            layout: model.layout(),
            model: model.clone(),
            lengths,
            growths: model.stock.growths(grid),
        }
    }
}

impl Stepper for HestonEuler {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        self.layout.start(state);
        state[1].fill(self.model.v0);
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], _: &mut [Row]) {
        let ([shared, own], [log_return, variance, integral, ..]) = (noise, state) else {
            unreachable!("the layout has these rows")
        };
        let (Heston { kappa, theta, xi, rho, .. }, length, growth) =
            (self.model.clone(), self.lengths[step], self.growths[step]);
        let (pull, own_share) = (kappa * theta * length, (1.0 - rho * rho).sqrt());
        each_path!(|p| {
            let accrued = max(variance[p], 0.0) * length;
            let (deviation, shock) = (accrued.sqrt(), shared[p].mul_add(rho, own_share * own[p]));
            variance[p] =
                deviation.mul_add(xi * shared[p], accrued.mul_add(-kappa, variance[p] + pull));
            log_return[p] = deviation.mul_add(shock, accrued.mul_add(-0.5, log_return[p] + growth));
            integral[p] = accrued
        });
    }

    fn scaling(&self, _: usize, _: &[bool]) -> Option<Scaling> {
        Some(Scaling::LastFactor)
    }

    fn last_factor_variance(&self, _: usize, state: &[Row], _: &[Row], out: &mut Row) {
        out.set_scaled(1.0 - self.model.rho * self.model.rho, &state[2]);
    }

    fn growth(&self, step: usize, _: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }

    fn diffusion(&self, _: usize, _: usize, state: &[Row], out: &mut Row) {
        let integral = &state[2];
        each_path!(|p| out[p] = integral[p].sqrt());
    }
}
