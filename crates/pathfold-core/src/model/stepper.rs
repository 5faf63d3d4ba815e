//! A model that is ready to run along one grid.

use crate::math::{fill_exp, ln, max};
use crate::{Row, each_path};

/// How a stepper holds an asset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinate {
    /// ln(price / spot). Unlike ln(price), it loses no digits when the price hardly moves.
    LogReturn,
    Price,
}

/// The rows that a stepper works on.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub spots: Vec<f64>,
    pub coordinate: Coordinate,
    /// Standard normals taken by each step.
    pub factors: usize,
    /// Rows of state. There is one for each asset, and they come first.
    pub state_rows: usize,
    /// How many rows after the assets' say something about the future, as a variance does.
    pub hidden_rows: usize,
    pub scratch_rows: usize,
}

impl Layout {
    /// One factor and one row of state for each asset, and nothing else.
    pub fn new(spots: &[f64], coordinate: Coordinate) -> Self {
        let assets = spots.len();
        Self {
            spots: spots.to_vec(),
            coordinate,
            factors: assets,
            state_rows: assets,
            hidden_rows: 0,
            scratch_rows: 0,
        }
    }

    pub fn assets(&self) -> usize {
        self.spots.len()
    }

    /// Sets the assets' rows to today, and all others to 0.
    pub(crate) fn start(&self, state: &mut [Row]) {
        for (index, row) in state.iter_mut().enumerate() {
            let spot = self.spots.get(index).filter(|_| self.coordinate == Coordinate::Price);
            row.fill(spot.map_or(0.0, |&spot| spot));
        }
    }

    /// `weight` times an asset's price, plus `offset`.
    pub fn price(&self, state: &[Row], asset: usize, [weight, offset]: [f64; 2], out: &mut Row) {
        let (row, scale) = (&state[asset], weight * self.spots[asset]);
        match self.coordinate {
            Coordinate::LogReturn => fill_exp([scale, offset], row, out),
            Coordinate::Price => each_path!(|p| out[p] = row[p].mul_add(weight, offset)),
        }
    }

    pub fn prices(&self, state: &[Row], out: &mut [Row]) {
        out.iter_mut()
            .enumerate()
            .for_each(|(asset, row)| self.price(state, asset, [1.0, 0.0], row));
    }

    /// Adds `weight` times an asset's log-return. A price below 0 counts as 0.
    pub(crate) fn add_log_return(&self, state: &[Row], asset: usize, weight: f64, out: &mut Row) {
        let (row, spot) = (&state[asset], self.spots[asset]);
        match self.coordinate {
            _ if weight == 0.0 => {}
            Coordinate::LogReturn => out.add_scaled(weight, row),
            Coordinate::Price => each_path!(|p| out[p] += weight * ln(max(row[p], 0.0) / spot)),
        }
    }
}

/// A normal that only scales prices.
#[derive(Debug, Clone, PartialEq)]
pub enum Scaling {
    /// Each step's last.
    LastFactor,
    /// For each step, a unit direction among its normals, and the variance that it gives the
    /// scaled log-returns.
    Directions(Vec<(Vec<f64>, f64)>),
}

/// A model prepared for a grid. It is immutable, and all threads share it.
pub trait Stepper: Send + Sync {
    fn layout(&self) -> &Layout;

    /// Sets the state to today's.
    fn start(&self, state: &mut [Row]) {
        self.layout().start(state);
    }

    /// Moves the state from grid time `step` to the next, by that step's `noise`.
    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]);

    /// What a step multiplies an asset's price by on average, whatever the state, if this scheme
    /// makes that exactly known.
    fn growth(&self, _step: usize, _asset: usize) -> Option<f64> {
        None
    }

    /// The deviation of the Brownian part of an asset's row, over the step that led to `state`.
    fn diffusion(&self, _step: usize, _asset: usize, _state: &[Row], out: &mut Row) {
        out.fill(0.0);
    }

    /// For one asset, how the variance of a step grows with the log-return inside it.
    fn skew(&self, _step: usize) -> f64 {
        0.0
    }

    /// How, on each of the first `steps`, one normal multiplies the scaled assets' prices by a
    /// common factor and changes nothing else. `None` if none does.
    fn scaling(&self, _steps: usize, _is_scaled: &[bool]) -> Option<Scaling> {
        None
    }

    /// With [`Scaling::LastFactor`], the variance that this normal gave the log-return on the step
    /// that has just left this state and scratch.
    fn last_factor_variance(&self, _step: usize, _state: &[Row], _scratch: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }

    /// Where the rate is random, the discount along each path as far as `state`.
    fn path_discount(&self, _state: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }
}
