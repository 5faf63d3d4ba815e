//! A process that is ready to run along one grid.

use super::Reversible;
use crate::Row;

/// How an asset's row holds its price.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinate {
    /// ln(price / spot). Unlike ln(price), it loses no digits when the price hardly moves.
    LogReturn,
    Price,
}

/// What one of a step's normals drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The price, and nothing else.
    Price,
    /// A variance, and through its correlation the price too.
    Variance,
    /// The number or the size of jumps, or a clock that runs by jumps. These are no increments of
    /// a Brownian motion.
    Jump,
    /// How far a path strays between the ends of a step. No process has one of its own.
    Extreme,
}

impl Role {
    pub fn is_brownian(self) -> bool {
        matches!(self, Self::Price | Self::Variance)
    }
}

/// One of a step's normals.
#[derive(Debug, Clone, Copy)]
pub struct Factor {
    pub role: Role,
    /// Its weight in the price's Brownian motion, which is what the market correlates.
    pub loading: f64,
}

impl Factor {
    pub const PRICE: Self = Self { role: Role::Price, loading: 1.0 };
    pub const JUMP: Self = Self { role: Role::Jump, loading: 0.0 };
}

/// The noise and the rows that a discretization works on.
pub struct Needs {
    pub coordinate: Coordinate,
    pub factors: Vec<Factor>,
    /// Rows of state besides the price's.
    pub state_rows: usize,
    pub scratch_rows: usize,
    /// Whether, given the other factors, the price's only multiplies it by a lognormal variate.
    pub is_conditionally_lognormal: bool,
}

impl Needs {
    /// One factor, and no row but the price's.
    pub fn price_alone(coordinate: Coordinate) -> Self {
        Self {
            coordinate,
            factors: vec![Factor::PRICE],
            state_rows: 0,
            scratch_rows: 0,
            is_conditionally_lognormal: false,
        }
    }
}

/// The rows of one step, as many as [`Needs`] asked for.
pub struct StepRows<'a> {
    pub noise: &'a [Row],
    pub price: &'a mut Row,
    pub state: &'a mut [Row],
    pub scratch: &'a mut [Row],
}

/// One asset's steps. It is immutable, and all threads share it.
pub trait Discretization: Send + Sync {
    fn needs(&self) -> Needs;

    /// Sets its own state, which arrives as zeros, to today's.
    fn start(&self, _state: &mut [Row]) {}

    /// Moves the price and the state from grid time `step` to the next.
    fn advance(&self, step: usize, rows: StepRows);

    /// Its steps in reverse, if a path moves smoothly with what they are made from.
    fn reversible(&self) -> Option<&dyn Reversible> {
        None
    }

    /// What a step multiplies the price by on average, whatever the state, if that is exactly known.
    fn growth(&self, _step: usize) -> Option<f64> {
        None
    }

    /// The deviation of a step's log-return, if that is normal whatever the state.
    fn normal_deviation(&self, _step: usize) -> Option<f64> {
        None
    }

    /// The deviation of the Brownian part of the price's row, over the step that led to `state`.
    fn diffusion(&self, step: usize, _state: &[Row], out: &mut Row) {
        out.fill(self.normal_deviation(step).unwrap_or(0.0));
    }

    /// How the variance of a step grows with the log-return inside it.
    fn skew(&self, _step: usize) -> f64 {
        0.0
    }

    /// If it is conditionally lognormal, the variance that the price's factor gave the log-return on
    /// the step that has just left this state and scratch.
    fn price_factor_variance(&self, _step: usize, _state: &[Row], _scratch: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }

    /// If the asset is the short rate, the discount along each path as far as `state`.
    fn path_discount(&self, _state: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }
}
