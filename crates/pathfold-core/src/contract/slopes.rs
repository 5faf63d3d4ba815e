//! Hand-written pathwise derivatives of a contract's value.

use crate::Row;
use crate::path::Observations;

/// A payoff on one asset that can give its derivatives (slopes) with respect to the path's log levels.
#[doc(hidden)]
pub trait PathSlopes {
    /// Whether the slopes are unbiased for these terms, for gamma too if that is wanted.
    fn has_slopes(&self, with_gamma: bool) -> bool;

    /// Adds the slopes to `out`, which arrives as zeros. There is a period for each date.
    fn add_slopes(&self, seen: &Observations, periods: &[Period], out: Slopes);
}

/// Derivatives of a payoff, with a term for each jump that a small move could cross.
pub struct Slopes<'a> {
    /// The derivative by each date's log level.
    pub by_date: &'a mut [Row],
    /// The derivative by the log of each period's standard deviation, with the simulated levels held fixed.
    pub by_deviation: &'a mut [Row],
    /// The derivative by today's log level, where today is not one of the dates.
    pub today: &'a mut Row,
    /// The part of the second derivative that the likelihood ratio estimator of the summed slopes misses.
    pub curvature: &'a mut Row,
}

/// One asset's log-return over the period that ends on a date.
#[derive(Debug, Clone, Copy, Default)]
pub struct Period {
    pub mean: f64,
    /// The standard deviation of the log-return. It is 0 only for a date that is today.
    pub deviation: f64,
    /// The derivative of the mean by the rate.
    pub(crate) by_rate: f64,
    /// The derivatives of the mean and of the log of the deviation, for vega and for each theta.
    pub(crate) by_vol: [f64; 2],
    pub(crate) by_time: [[f64; 2]; 2],
}
