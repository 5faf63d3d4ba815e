//! A model that is ready to run along one grid.

use super::Layout;
use crate::Row;

/// A normal that only scales prices.
#[derive(Debug, Clone, PartialEq)]
pub enum Scaling {
    /// On each step, the factor of the only asset's price.
    PriceFactor,
    /// For each step, a unit direction among its normals, and the variance that it gives the
    /// scaled log-returns.
    Directions(Vec<(Vec<f64>, f64)>),
}

/// All the assets' steps. It is immutable, and all threads share it. The methods that have
/// namesakes in [`Discretization`](crate::process::Discretization) mean the same.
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

    /// How, on each of the first `steps`, one normal multiplies the scaled assets' prices by a
    /// common factor and changes nothing else. `None` if none does.
    fn scaling(&self, _steps: usize, _is_scaled: &[bool]) -> Option<Scaling> {
        None
    }

    fn price_factor_variance(&self, _step: usize, _state: &[Row], _scratch: &[Row], out: &mut Row) {
        out.fill(f64::NAN);
    }

    /// The factor by which the discount to the state's time differs from the market's curve, if the layout
    /// says that it does. A market with no curve leaves the whole discount to this factor.
    fn random_discount(&self, _state: &[Row], out: &mut Row) {
        out.fill(1.0);
    }
}
