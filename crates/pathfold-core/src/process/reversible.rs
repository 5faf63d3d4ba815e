//! Adjoint (reverse-mode) differentiation of a discretization's steps.
//!
//! Adjoints are taken with respect to each step's coefficients. The coefficients' own derivatives with
//! respect to a rate, a vol or the date come from rebuilding them under a bumped model, at no cost per path.

use crate::Row;

/// The rows of one adjoint step. A field `by_x` is the adjoint of x: the derivative of the path's value with respect to x.
pub struct ReverseStep<'a> {
    pub noise: &'a [Row],
    /// The price before the step. `state` is also from before the step.
    pub price: &'a Row,
    pub state: &'a [Row],
    pub state_after: &'a [Row],
    /// The adjoint of the step's `diffusion`, if the value depends on it directly.
    pub by_deviation: Option<&'a Row>,
    /// The adjoint of the price, as `by_state` is of the state: at the step's end on entry, and at its start on return.
    pub by_price: &'a mut Row,
    pub by_state: &'a mut [Row],
    /// The adjoints of the step's normals. Overwritten, as is `by_coefficients`.
    pub by_noise: &'a mut [Row],
    pub by_coefficients: &'a mut [Row],
    /// The adjoints of [`Reversible::profile`], accumulated over the steps.
    pub by_profile: &'a mut [Row],
}

/// A discretization that has an adjoint step. Its coordinate must be the log-return.
pub trait Reversible {
    /// The numbers that define a step. Every step has equally many.
    fn coefficients(&self, step: usize) -> Vec<f64>;

    /// Parameters that many steps share and that each path touches only some of, such as a local vol's nodes.
    fn profile(&self) -> Vec<f64> {
        Vec::new()
    }

    fn reverse_step(&self, step: usize, rows: ReverseStep);
}
