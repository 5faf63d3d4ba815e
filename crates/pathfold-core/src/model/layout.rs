//! Which row of noise and of state holds what.

use pathfold_kernels::math::{ln, max};

use crate::Precision;
use crate::process::{Coordinate, Role};
use crate::{Row, each_path};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub spots: Vec<f64>,
    /// How each asset's row holds its price.
    pub coordinates: Vec<Coordinate>,
    /// What each of a step's normals drives.
    pub roles: Vec<Role>,
    /// The number of state rows. The assets' prices come first, one row each.
    pub state_rows: usize,
    /// The indices of the other state rows that affect the future, such as a stochastic variance.
    pub hidden: Vec<usize>,
    /// The asset that each hidden row belongs to.
    pub hidden_assets: Vec<usize>,
    /// Whether discounting is path-dependent. See [`Stepper::random_discount`](super::Stepper::random_discount).
    pub has_random_discount: bool,
    /// The first row of the assets' running minima, and the first of their running maxima, where these are tracked.
    pub extremes: [usize; 2],
    pub scratch_rows: usize,
    pub precision: Precision,
}

impl Layout {
    /// The layout for prices that are given rather than simulated.
    pub fn of_prices(assets: usize) -> Self {
        let coordinates = vec![Coordinate::Price; assets];
        Self { spots: vec![1.0; assets], coordinates, state_rows: assets, ..Self::default() }
    }

    pub fn assets(&self) -> usize {
        self.spots.len()
    }

    /// How many normals a step takes.
    pub fn factors(&self) -> usize {
        self.roles.len()
    }

    /// The index of the first normal that drives only a price.
    pub fn price_factor(&self) -> usize {
        self.roles.iter().position(|&role| role == Role::Price).unwrap_or(0)
    }

    /// Sets `out` to `weight` × the asset's price + `offset`.
    pub fn price(&self, state: &[Row], asset: usize, [weight, offset]: [f64; 2], out: &mut Row) {
        let (row, scale) = (&state[asset], weight * self.spots[asset]);
        match self.coordinates[asset] {
            Coordinate::LogReturn => self.precision.fill_exp([scale, offset], row, out),
            Coordinate::Price => each_path!(|p| out[p] = row[p].mul_add(weight, offset)),
        }
    }

    pub fn prices(&self, state: &[Row], out: &mut [Row]) {
        for (asset, row) in out.iter_mut().enumerate() {
            self.price(state, asset, [1.0, 0.0], row);
        }
    }

    /// Adds `weight` times an asset's log-return. A price below 0 counts as 0.
    pub(crate) fn add_log_return(&self, state: &[Row], asset: usize, weight: f64, out: &mut Row) {
        let (row, spot) = (&state[asset], self.spots[asset]);
        match self.coordinates[asset] {
            _ if weight == 0.0 => {}
            Coordinate::LogReturn => out.add_scaled(weight, row),
            Coordinate::Price => each_path!(|p| out[p] += weight * ln(max(row[p], 0.0) / spot)),
        }
    }
}
