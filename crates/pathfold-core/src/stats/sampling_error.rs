//! The sampling error of a sum of estimates that may share their random numbers.
//!
//! Path i of every run is in group i mod 32, and uses only random words whose position in a row is also i mod 32.
//! So whatever the runs' samplers, dimensions, lengths and seeds, a group of one run is independent of the other
//! groups of every run. The groups' gaps (deviations from the mean) can then be summed like the estimates.

use serde::{Deserialize, Serialize};

use super::GROUPS;
use super::moments::ByGroup;
use super::summary::widening_for_skew;

/// The largest factor by which gaps are scaled up to match a run's reported error. Beyond it they
/// are mostly chance or rounding.
const MOST_WIDENING: f64 = 2.0;

/// The components of an estimate's sampling error. Unlike a standard error, they can be added across estimates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct SamplingError {
    /// Each group's estimate minus the overall estimate.
    gaps: ByGroup,
    /// The runs' standard errors, summed: as computed from their gaps (`shown`), and as reported (`stated`).
    /// A run's own figure also uses its individual paths, its skewness, and the number of controls fitted.
    shown: f64,
    stated: f64,
    /// Error that the runs report but no gap shows, such as a jump that all replicates missed.
    /// These parts cannot be assumed to cancel, so their absolute values add.
    hidden: f64,
    /// Whether some run widened its error for skewness, in which case the sum is widened for its own skewness.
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

    /// Updates the error to that of this estimate + `weight` * `other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.gaps.iter_mut().zip(&other.gaps).for_each(|(sum, gap)| *sum += weight * gap);
        self.shown += weight.abs() * other.shown;
        self.stated += weight.abs() * other.stated;
        self.hidden += weight.abs() * other.hidden;
        self.minds_skew |= other.minds_skew;
    }

    /// The standard error of the sum. One factor widens the whole sum, since a factor for each run
    /// would stop the errors of hedged positions from cancelling.
    pub fn std_error(&self) -> f64 {
        let mut widening = if self.shown > 0.0 { self.stated / self.shown } else { 1.0 };
        if self.minds_skew {
            widening = widening.max(widening_for_skew(&self.gaps));
        }
        libm::hypot(widening * error_of(&self.gaps), self.hidden)
    }
}

/// The standard error implied by the gaps. They are scaled first, since a large position's can overflow when squared.
fn error_of(gaps: &ByGroup) -> f64 {
    let largest = gaps.iter().fold(f64::MIN_POSITIVE, |largest, gap| gap.abs().max(largest));
    let squares: f64 = gaps.iter().map(|gap| (gap / largest) * (gap / largest)).sum();
    largest * (squares / (GROUPS * (GROUPS - 1)) as f64).sqrt()
}
