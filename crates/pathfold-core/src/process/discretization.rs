//! A process that is ready to run along one grid.

use super::Reversible;
use crate::Row;

/// How an asset's row of state represents its price.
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
    /// The number or the size of jumps, or a gamma time change. Such a normal is not a Brownian increment.
    Jump,
    /// The draw of a path's minimum or maximum within a step. No process has such a factor of its own.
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
    /// The factor's weight in the price's Brownian motion, which is what the market correlates.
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
    /// Whether, given the other factors, the price factor only multiplies the price by a lognormal variate.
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

/// The rows that one step works on, as many as [`Needs`] asked for.
pub struct StepRows<'a> {
    pub noise: &'a [Row],
    pub price: &'a mut Row,
    pub state: &'a mut [Row],
    pub scratch: &'a mut [Row],
}

/// Steps one asset. A discretization is immutable, and shared by all threads.
pub trait Discretization: Send + Sync {
    fn needs(&self) -> Needs;

    /// Sets the asset's extra state rows, which arrive zeroed, to today's values.
    fn start(&self, _state: &mut [Row]) {}

    /// Moves the price and the state from grid time `step` to the next.
    fn advance(&self, step: usize, rows: StepRows);

    /// The adjoint of the steps, if paths are smooth in the steps' coefficients.
    fn reversible(&self) -> Option<&dyn Reversible> {
        None
    }

    /// If a step adds a + b z + c z^2 to the log-return for its one normal z, sets a, b and c at these log-returns.
    fn fill_terms(&self, _step: usize, _log_return: &Row, terms: &mut [Row; 3]) {
        terms.iter_mut().for_each(|row| row.fill(f64::NAN));
    }

    /// The expected ratio of the price after a step to the price before, if known exactly and independent of the state.
    fn growth(&self, _step: usize) -> Option<f64> {
        None
    }

    /// The standard deviation of a step's log-return, if that is normal and independent of the state.
    fn normal_deviation(&self, _step: usize) -> Option<f64> {
        None
    }

    /// The standard deviation of the diffusive move in the price's row, over the step that led to `state`.
    fn diffusion(&self, step: usize, _state: &[Row], out: &mut Row) {
        out.fill(self.normal_deviation(step).unwrap_or(0.0));
    }

    /// The slope of a step's variance against the log-return within the step: rho × xi × dt under Heston's QE scheme.
    fn skew(&self, _step: usize) -> f64 {
        0.0
    }

    /// For a conditionally lognormal process, the variance that the price factor added to the
    /// log-return on the step just taken. The state and scratch must be as that step left them.
    fn price_factor_variance(&self, _step: usize, _state: &[Row], _scratch: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }

    /// If the asset is the short rate, each path's discount factor exp(-∫ r dt) up to the time of `state`.
    fn path_discount(&self, _state: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }
}
