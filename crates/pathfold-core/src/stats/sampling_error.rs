//! The sampling error of a sum of estimates that may share their random numbers.
//!
//! Path i of every run is in group i mod 32, and takes only the random words whose place in a row is
//! the same mod 32. So whatever the runs' samplers, dimensions, lengths and seeds, one group of one
//! is independent of the other groups of all. The groups' gaps then add up as the estimates do.

use serde::{Deserialize, Serialize};

use super::GROUPS;
use super::moments::ByGroup;
use super::summary::widening_for_skew;

/// The most by which gaps are widened to a run's own error. Past it they are mostly chance or rounding.
const MOST_WIDENING: f64 = 2.0;

/// What an estimate's error is made of. It is linear in the estimates, as a standard error is not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct SamplingError {
    /// How far each group's own estimate is from the whole's.
    gaps: ByGroup,
    /// The sum of the runs' errors as their gaps show them, and as the runs state them. A run knows
    /// more: each of its paths, its skew, and how many controls it fitted.
    shown: f64,
    stated: f64,
    /// What runs allow for although no gap shows it, such as a jump that all replicates missed.
    /// Nothing says that these cancel, so they add up.
    hidden: f64,
    /// Whether some run allows for the skew of its gaps, so that the sum must for that of its own.
    minds_skew: bool,
}

impl SamplingError {
    pub fn of_run(gaps: &ByGroup, std_error: f64, is_replicated: bool) -> Self {
        if std_error == 0.0 {
            return Self::default();
        }
        let shown = error_of(gaps);
        let stated = std_error.min(MOST_WIDENING * shown);
        let hidden = (std_error - stated).sqrt() * (std_error + stated).sqrt();
        let minds_skew = is_replicated && stated >= (1.0 - 1e-9) * widening_for_skew(gaps) * shown;
        Self { gaps: *gaps, shown, stated, hidden, minds_skew }
    }

    /// Makes it the error of the estimate plus `weight` times another.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.gaps.iter_mut().zip(&other.gaps).for_each(|(sum, gap)| *sum += weight * gap);
        self.shown += weight.abs() * other.shown;
        self.stated += weight.abs() * other.stated;
        self.hidden += weight.abs() * other.hidden;
        self.minds_skew |= other.minds_skew;
    }

    /// One factor widens the whole sum, since one for each run would spoil a hedge's cancelling.
    pub fn std_error(&self) -> f64 {
        let mut widening = if self.shown > 0.0 { self.stated / self.shown } else { 1.0 };
        if self.minds_skew {
            widening = widening.max(widening_for_skew(&self.gaps));
        }
        libm::hypot(widening * error_of(&self.gaps), self.hidden)
    }
}

/// The gaps are scaled first, as the square of a large position's can overflow.
fn error_of(gaps: &ByGroup) -> f64 {
    let largest = gaps.iter().fold(f64::MIN_POSITIVE, |largest, gap| gap.abs().max(largest));
    let squares: f64 = gaps.iter().map(|gap| (gap / largest) * (gap / largest)).sum();
    largest * (squares / (GROUPS * (GROUPS - 1)) as f64).sqrt()
}
