//! A payoff as a simple function of one weighted average of levels. A European has one weight.
//!
//! Variance reduction techniques work from this form, and so need not know the products.

use pathfold_kernels::arithmetic::Binary;
use pathfold_kernels::math::{exp, max, select};

use super::Vanilla;
use super::tape::{Recorded, TapedPath};
use crate::Row;
use crate::each_path;
use crate::path::Observations;

/// Pays `profile(sign * (average - strike))` at maturity.
#[derive(Debug, Clone, PartialEq)]
pub struct AveragePayoff {
    /// The average is the offset plus each date's weight times its level.
    pub offset: f64,
    pub weights: Vec<f64>,
    /// Whether the sum is of logs, and the average is its exponential.
    pub is_log: bool,
    pub strike: f64,
    pub sign: f64,
    pub profile: PayoffShape,
    /// Whether this is exactly the contract's payoff, rather than an approximation.
    pub is_exact: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PayoffShape {
    /// f(x) = x, as for a forward.
    Line,
    /// f(x) = max(x, 0), as for a call or a put.
    Ramp,
    /// f(x) = this amount if x > 0, and otherwise 0, as for a digital.
    Step(f64),
}

impl AveragePayoff {
    /// The level on the last of this many dates.
    pub fn last_level(dates: usize) -> Self {
        let weights = (1..=dates).map(|date| f64::from(date == dates)).collect();
        Self {
            offset: 0.0,
            weights,
            is_log: false,
            strike: 0.0,
            sign: 1.0,
            profile: PayoffShape::Line,
            is_exact: false,
        }
    }

    /// A call or a put on the level on the last date.
    pub(crate) fn vanilla(option: &Vanilla, dates: usize, is_exact: bool) -> Self {
        Self {
            strike: option.strike,
            sign: option.right.sign(),
            profile: PayoffShape::Ramp,
            is_exact,
            ..Self::last_level(dates)
        }
    }

    /// The average alone.
    pub fn average(&self) -> Self {
        Self { strike: 0.0, sign: 1.0, profile: PayoffShape::Line, is_exact: false, ..self.clone() }
    }

    /// The (date, weight) pairs whose weight is not 0.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0)
    }

    pub(crate) fn fill_average(&self, seen: &Observations, out: &mut Row) {
        let observed = if self.is_log { seen.log_levels() } else { seen.levels() };
        out.sum_onto(self.offset, self.terms().map(|(date, weight)| (weight, &observed[date])));
        if self.is_log {
            each_path!(|p| out[p] = exp(out[p]));
        }
    }

    pub(crate) fn record_average<'a>(&self, path: TapedPath<'a>) -> Recorded<'a> {
        let observed = |date| if self.is_log { path.level(date).ln() } else { path.level(date) };
        let sum = self
            .terms()
            .fold(path.constant(self.offset), |sum, (date, weight)| sum + observed(date) * weight);
        if self.is_log { sum.exp() } else { sum }
    }

    pub(crate) fn record<'a>(&self, path: TapedPath<'a>) -> Recorded<'a> {
        let gain = (self.record_average(path) - self.strike) * self.sign;
        path.final_discount()
            * match self.profile {
                PayoffShape::Line => gain,
                PayoffShape::Ramp => gain.max(0.0),
                PayoffShape::Step(cash) => path.constant(0.0).binary(Binary::Less, gain) * cash,
            }
    }

    /// Sets `out` to the discounted payoff.
    pub(crate) fn value(&self, seen: &Observations, out: &mut Row) {
        let (strike, slope) = (self.strike, self.sign * seen.final_discount());
        self.fill_average(seen, out);
        match self.profile {
            PayoffShape::Line => each_path!(|p| out[p] = (out[p] - strike) * slope),
            PayoffShape::Ramp => each_path!(|p| out[p] = max((out[p] - strike) * slope, 0.0)),
            PayoffShape::Step(cash) => {
                let paid = cash * seen.final_discount();
                each_path!(|p| out[p] = select((out[p] - strike) * slope > 0.0, paid, 0.0));
            }
        }
    }
}
