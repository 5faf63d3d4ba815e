//! The rule for when a run is over.

use crate::stats::{Estimate, Summary};

/// When to stop sampling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    /// The number of samples to take, or the maximum if there is a tolerance.
    pub samples: u64,
    pub tolerance: Option<f64>,
    pub bias: BiasRule,
}

/// How a measured discretisation bias affects stopping.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BiasRule {
    /// The bias is not measured.
    Unmeasured,
    /// The bias is only reported. The rounds are the same as under `EndsTheRun`, so such a run can be reproduced.
    Reported,
    /// The run ends once the bias dominates, since more paths on this grid would be wasted.
    EndsTheRun,
}

impl Stop {
    /// Enough samples for a reliable first estimate of the standard error.
    const FIRST_ROUND: u64 = 8_192;
    /// After this many samples, a run within its tolerance stops even if its error bar is still in doubt.
    const MOST_SAMPLES_IN_DOUBT: u64 = 1 << 24;

    /// Without a tolerance, rounds double up to this many samples so that the bias can end the run.
    /// One last round then takes the rest.
    const LAST_DOUBLING: u64 = 1 << 18;

    /// Whether the bias, rather than the number of paths, limits the run's accuracy.
    pub fn is_limited_by_bias(&self, summary: &Summary) -> bool {
        let Estimate { std_error, bias, .. } = summary.mean;
        // A bias allowance still over the tolerance when the standard error is well under it is taken to be real.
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

    /// Whether the error is within the tolerance, with no variance warning.
    fn is_met(&self, summary: &Summary) -> bool {
        summary.doubt.is_none() && self.is_within_tolerance(summary)
    }

    fn is_within_tolerance(&self, summary: &Summary) -> bool {
        let Estimate { std_error, bias, .. } = summary.mean;
        // A bias allowance that is only sampling noise shrinks with more paths, so keep sampling in that case.
        self.tolerance.is_some_and(|tolerance| {
            std_error <= tolerance && (bias <= tolerance || self.is_limited_by_bias(summary))
        })
    }

    /// Whether to stop. `last_error` is the previous round's standard error, given for replicates only. Their
    /// error estimate is noisy, and stopping at its first dip under the tolerance would select runs that
    /// understate it. So it must be under half the tolerance, or `last_error` must be under twice the tolerance.
    pub(crate) fn is_over(&self, summary: &Summary, last_error: Option<f64>) -> bool {
        let is_firm = |(tolerance, last): (f64, f64)| {
            2.0 * summary.mean.std_error <= tolerance || last <= 2.0 * tolerance
        };
        let is_stale =
            summary.samples >= Self::MOST_SAMPLES_IN_DOUBT && self.is_within_tolerance(summary);
        summary.samples >= self.samples
            || is_stale
            || self.bias == BiasRule::EndsTheRun && self.is_limited_by_bias(summary)
            || self.is_met(summary) && self.tolerance.zip(last_error).is_none_or(is_firm)
    }

    /// An estimate of the samples that the tolerance needs, given the error so far. The error is
    /// assumed to fall as 1 / sqrt(n), or for replicates at the best-case rate of 1 / n.
    pub(crate) fn likely_samples(&self, taken: u64, error: f64, is_replicated: bool) -> u64 {
        let excess = self.tolerance.map_or(0.0, |tolerance| error / tolerance);
        let growth = if is_replicated { excess } else { excess * excess };
        ((taken as f64 * growth) as u64).min(self.samples)
    }

    /// The total samples after the next round. It does not depend on any claim's values, so claims
    /// that share a run stop where they would alone. Under a tolerance a round adds at most a
    /// quarter, except that replicates double: their points are balanced only at powers of two.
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
