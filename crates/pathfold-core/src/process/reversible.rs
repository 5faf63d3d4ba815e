//! A discretization that can take derivatives back through its steps.
//!
//! They are by the coefficients that a step is made from. How those move with a rate, a vol or the
//! date is found by making them again under a bumped model, which costs nothing for each path.

use crate::Row;

/// The rows of one step in reverse. Those named `by_` are derivatives of the path's value.
pub struct ReverseStep<'a> {
    pub noise: &'a [Row],
    /// Before the step.
    pub price: &'a Row,
    pub state: &'a [Row],
    pub state_after: &'a [Row],
    /// By the step's `diffusion`, if anything has read it.
    pub by_deviation: Option<&'a Row>,
    /// These two arrive as by the step's end, and leave as by its start.
    pub by_price: &'a mut Row,
    pub by_state: &'a mut [Row],
    /// These two are set.
    pub by_noise: &'a mut [Row],
    pub by_coefficients: &'a mut [Row],
    /// These are added to.
    pub by_profile: &'a mut [Row],
}

/// The price must be a log-return.
pub trait Reversible {
    /// As many for every step.
    fn coefficients(&self, step: usize) -> Vec<f64>;

    /// Coefficients that many steps share, and that each path meets only some of, as a local vol's are.
    fn profile(&self) -> Vec<f64> {
        Vec::new()
    }

    fn reverse_step(&self, step: usize, rows: ReverseStep);
}
