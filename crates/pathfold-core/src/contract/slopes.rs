//! A contract in reverse: the derivatives of its value by the path.

use crate::Row;
use crate::path::Observations;

/// A payoff on one asset that can give its derivatives by the path's log levels.
#[doc(hidden)]
pub trait PathSlopes {
    /// Whether the slopes are unbiased for these terms, for gamma too if that is wanted.
    fn has_slopes(&self, with_gamma: bool) -> bool;

    /// Adds the slopes to `out`, which arrives as zeros. There is a period for each date.
    fn add_slopes(&self, seen: &Observations, periods: &[Period], out: Slopes);
}

/// Derivatives of a payoff, with a term for each jump that a small move could cross.
pub struct Slopes<'a> {
    /// By each date's log level.
    pub by_date: &'a mut [Row],
    /// By the log of each period's deviation, beyond what it does through the levels drawn.
    pub by_deviation: &'a mut [Row],
    /// By today's log level, where that is not one of the dates.
    pub today: &'a mut Row,
    /// What the likelihood ratio of the summed slopes misses of the second derivative.
    pub curvature: &'a mut Row,
}

/// One asset's log-return over the period that ends on a date.
#[derive(Debug, Clone, Copy, Default)]
pub struct Period {
    pub mean: f64,
    /// It is 0 only for a date that is today.
    pub deviation: f64,
    /// The derivative of the mean by the rate.
    pub(crate) by_rate: f64,
    /// The derivatives of the mean and of the log of the deviation, for vega and for each theta.
    pub(crate) by_vol: [f64; 2],
    pub(crate) by_time: [[f64; 2]; 2],
}
