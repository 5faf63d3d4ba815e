//! A model that is ready to run along one grid.

use super::Layout;
use crate::Row;

/// A normal that only scales prices.
#[derive(Debug, Clone, PartialEq)]
pub enum Scaling {
    /// On each step, the normal that drives only the price, in a model of one asset.
    PriceFactor,
    /// For each step, a unit vector in the space of its normals, and the variance that the normal
    /// along it adds to each scaled log-return.
    Directions(Vec<(Vec<f64>, f64)>),
}

/// Steps all the assets. A stepper is immutable, and shared by all threads. Methods with namesakes
/// in [`Discretization`](crate::process::Discretization) have the same meaning.
pub trait Stepper: Send + Sync {
    fn layout(&self) -> &Layout;

    /// Sets the state to today's.
    fn start(&self, state: &mut [Row]);

    /// Moves the state from grid time `step` to the next, by that step's `noise`.
    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]);

    fn growth(&self, _step: usize, _asset: usize) -> Option<f64> {
        None
    }

    fn diffusion(&self, _step: usize, _asset: usize, _state: &[Row], out: &mut Row) {
        out.fill(0.0);
    }

    fn skew(&self, _step: usize, _asset: usize) -> f64 {
        0.0
    }

    /// The normal, on each of the first `steps`, that multiplies the scaled assets' prices by a
    /// common factor and changes nothing else. `None` if there is no such normal.
    fn scaling(&self, _steps: usize, _is_scaled: &[bool]) -> Option<Scaling> {
        None
    }

    fn price_factor_variance(&self, _step: usize, _state: &[Row], _scratch: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }

    /// The pathwise discount factor to the state's time over the market curve's, if `Layout::has_random_discount`.
    /// If the market has no curve, this is the whole discount factor.
    fn random_discount(&self, _state: &[Row], out: &mut Row) {
        out.fill(1.0);
    }
}
