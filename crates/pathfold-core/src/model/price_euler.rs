//! Black-Scholes by Euler's or Milstein's scheme on the price itself.

use super::{BlackScholes, Coordinate, Layout, Scheme, Stepper};
use crate::market::Factor;
use crate::path::Grid;
use crate::{Result, Row, each_path};

/// The state is the prices, and then the deviation that each had over the last step.
pub struct PriceEuler {
    layout: Layout,
    factor: Factor,
    /// 1/2 for Milstein's scheme and 0 for Euler's.
    curvature: f64,
    /// The relative drift and deviation, by step and then by asset.
    moves: Vec<(f64, f64)>,
}

impl PriceEuler {
    pub fn new(model: &BlackScholes, scheme: Scheme, grid: &Grid) -> Result<Self> {
        let assets = model.spot.len();
        let moves = |(start, end)| {
            (0..assets).map(move |asset| {
                (model.growth(asset, start, end), model.variance(asset, start, end).sqrt())
            })
        };
        Ok(Self {
            layout: Layout {
                state_rows: 2 * assets,
                scratch_rows: assets,
                ..Layout::new(&model.spot, Coordinate::Price)
            },
            factor: model.factor()?,
            curvature: if scheme == Scheme::Milstein { 0.5 } else { 0.0 },
            moves: grid.spans().flat_map(moves).collect(),
        })
    }
}

impl Stepper for PriceEuler {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let (prices, deviations) = state.split_at_mut(noise.len());
        for (asset, z) in self.factor.correlate(noise, scratch).iter().enumerate() {
            let (price, last, (drift, deviation)) = (
                &mut prices[asset],
                &mut deviations[asset],
                self.moves[step * noise.len() + asset],
            );
            let square = self.curvature * deviation * deviation;
            each_path!(|p| {
                let change = z[p].mul_add(square, deviation).mul_add(z[p], drift - square);
                (last[p], price[p]) = (price[p] * deviation, price[p].mul_add(change, price[p]))
            });
        }
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        Some(1.0 + self.moves[step * self.layout.assets() + asset].0)
    }

    fn diffusion(&self, _: usize, asset: usize, state: &[Row], out: &mut Row) {
        out.clone_from(&state[self.layout.assets() + asset]);
    }
}
