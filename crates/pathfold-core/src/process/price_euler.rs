//! A lognormal price by Euler's or Milstein's scheme on the price itself.

use super::{Coordinate, Discretization, Grid, Needs, Scheme, StepRows};
use crate::market::{Asset, Curve};
use crate::{Row, each_path};

/// The state is the price's standard deviation over the last step.
pub struct PriceEuler {
    /// 1/2 for Milstein's scheme and 0 for Euler's.
    curvature: f64,
    /// Each step's drift and standard deviation, relative to the price.
    moves: Vec<(f64, f64)>,
}

impl PriceEuler {
    pub fn new(asset: Asset, vol: &Curve, scheme: Scheme, grid: &Grid) -> Self {
        let over = |(start, end)| (asset.growth(start, end), vol.variance(start, end).sqrt());
        let curvature = if scheme == Scheme::Milstein { 0.5 } else { 0.0 };
        Self { curvature, moves: grid.spans().map(over).collect() }
    }
}

impl Discretization for PriceEuler {
    fn needs(&self) -> Needs {
        Needs { state_rows: 1, ..Needs::price_alone(Coordinate::Price) }
    }

    fn advance(&self, step: usize, StepRows { noise, price, state, .. }: StepRows) {
        let (z, last) = (&noise[0], &mut state[0]);
        let (drift, deviation) = self.moves[step];
        let square = self.curvature * deviation * deviation;
        each_path!(|p| {
            let change = z[p].mul_add(square, deviation).mul_add(z[p], drift - square);
            (last[p], price[p]) = (price[p] * deviation, price[p].mul_add(change, price[p]))
        });
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(1.0 + self.moves[step].0)
    }

    fn diffusion(&self, _: usize, state: &[Row], out: &mut Row) {
        out.clone_from(&state[0]);
    }
}
