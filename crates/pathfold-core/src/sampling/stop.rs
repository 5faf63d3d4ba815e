//! The rule for when a run is over.

use crate::stats::{Estimate, Summary};

/// When to stop sampling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    /// How many samples to take, or with a tolerance the most.
    pub samples: u64,
    pub tolerance: Option<f64>,
    pub bias: BiasRule,
}

/// What a measured bias does to a run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BiasRule {
    /// There is none.
    Unmeasured,
    /// The run goes in the rounds of one that the bias could end, and so can repeat it.
    Reported,
    /// The run ends once more paths would be wasted on these steps.
    EndsTheRun,
}

impl Stop {
    /// Enough for the first estimate of the error to be a fair one.
    const FIRST_ROUND: u64 = 8_192;
    /// How long to wait for an error bar that is small enough to become one that can be trusted.
    const PATIENCE: u64 = 1 << 24;

    /// No bias ends a run later than this, so it is the last round that need double.
    const LAST_DOUBLING: u64 = 1 << 18;

    /// Whether the bias, and not the number of paths, is what keeps a run from a better result.
    pub fn is_limited_by_bias(&self, summary: &Summary) -> bool {
        let Estimate { std_error, bias, .. } = summary.mean;
        // An allowance that outlasts the need for paths is taken to be real.
        let is_limited =
            self.tolerance.map_or(summary.evident_bias > 2.0 * std_error, |tolerance| {
                summary.evident_bias > 0.5 * tolerance
                    || bias > tolerance && std_error <= 0.6 * tolerance
            });
        is_limited && summary.doubt.is_none()
    }

    /// What a user should know about a run that has stopped.
    pub fn warnings(&self, summary: &Summary) -> Vec<String> {
        let missed = self.tolerance.filter(|_| !self.is_met(summary));
        let missed = missed.map(|tolerance| format!("tolerance {tolerance:e} was not reached"));
        missed.into_iter().chain(summary.warning()).collect()
    }

    /// Whether the error is within the tolerance, and there is no doubt about it.
    fn is_met(&self, summary: &Summary) -> bool {
        summary.doubt.is_none() && self.is_within_tolerance(summary)
    }

    fn is_within_tolerance(&self, summary: &Summary) -> bool {
        let Estimate { std_error, bias, .. } = summary.mean;
        // An allowance that is only the noise of its checks falls with more paths.
        self.tolerance.is_some_and(|tolerance| {
            std_error <= tolerance && (bias <= tolerance || self.is_limited_by_bias(summary))
        })
    }

    /// `last_error` is that of the round before, for replicates. Their error is itself noisy, and
    /// stopping the first time that it dipped under the tolerance would pick the runs that
    /// understate it. So a narrow pass must have been foreseen by the round before.
    pub(crate) fn is_over(&self, summary: &Summary, last_error: Option<f64>) -> bool {
        let is_firm = |(tolerance, last): (f64, f64)| {
            2.0 * summary.mean.std_error <= tolerance || last <= 2.0 * tolerance
        };
        let is_stale = summary.samples >= Self::PATIENCE && self.is_within_tolerance(summary);
        summary.samples >= self.samples
            || is_stale
            || self.bias == BiasRule::EndsTheRun && self.is_limited_by_bias(summary)
            || self.is_met(summary) && self.tolerance.zip(last_error).is_none_or(is_firm)
    }

    /// About how many samples it will take, given the error of those so far. The error of
    /// replicates is taken to fall as fast as it ever does.
    pub(crate) fn likely_samples(&self, taken: u64, error: f64, is_replicated: bool) -> u64 {
        let excess = self.tolerance.map_or(0.0, |tolerance| error / tolerance);
        let growth = if is_replicated { excess } else { excess * excess };
        ((taken as f64 * growth) as u64).min(self.samples)
    }

    /// The total after the next round. It does not depend on any claim's values, so claims that
    /// share a run stop where they would alone. Rounds add at most a quarter, but replicates are
    /// even only at powers of two.
    pub(crate) fn next_round(&self, taken: u64, is_replicated: bool) -> u64 {
        let is_one_round = self.bias == BiasRule::Unmeasured || taken >= Self::LAST_DOUBLING;
        let next = match taken {
            _ if self.tolerance.is_none() && is_one_round => self.samples,
            0 => Self::FIRST_ROUND,
            _ if is_replicated || self.tolerance.is_none() => 2 * taken,
            _ => taken + (1 << taken.ilog2()) / 4,
        };
        next.min(self.samples)
    }
}
