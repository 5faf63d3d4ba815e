//! The rule for when a run is over.

use crate::stats::Summary;

/// When to stop sampling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    /// How many samples to take, or with a tolerance the most.
    pub samples: u64,
    pub tolerance: Option<f64>,
}

impl Stop {
    /// Enough for the first estimate of the error to be a fair one.
    const FIRST_ROUND: u64 = 8_192;
    /// How long to wait for an error bar that is small enough to become one that can be trusted.
    const PATIENCE: u64 = 1 << 24;

    /// Whether the error is within the tolerance, and there is no doubt about it.
    pub fn is_met(&self, summary: &Summary) -> bool {
        summary.doubt.is_none() && self.is_within_tolerance(summary)
    }

    fn is_within_tolerance(&self, summary: &Summary) -> bool {
        self.tolerance.is_some_and(|tolerance| summary.mean.std_error <= tolerance)
    }

    pub(crate) fn is_over(&self, summary: &Summary) -> bool {
        let is_stale = summary.samples >= Self::PATIENCE && self.is_within_tolerance(summary);
        summary.samples >= self.samples || self.is_met(summary) || is_stale
    }

    /// The total after the next round. It does not depend on any claim's values, so claims that
    /// share a run stop where they would alone. Rounds grow by at most a quarter.
    pub(crate) fn next_round(&self, taken: u64) -> u64 {
        let next = match taken {
            _ if self.tolerance.is_none() => self.samples,
            0 => Self::FIRST_ROUND,
            _ => taken + (1 << taken.ilog2()) / 4,
        };
        next.min(self.samples)
    }
}
