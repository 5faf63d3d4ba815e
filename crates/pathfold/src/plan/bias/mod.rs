//! Bias: every error in a price other than sampling error. This module measures and reduces it.
//!
//! | Source | Measured by | Made smaller by |
//! |---|---|---|
//! | Time steps | The same paths on coarser grids, in `steps` | More steps |
//! | Single precision | Nothing: it has a known bound | Double precision |
//! | An exercise policy | A rival policy, in `policy` | More training paths |
//! | An American's dates | The price on half of them, in `policy` | More dates |
//!
//! `refinement` decides whether to rerun with more of these, and `unmeasured` warns where the bias is not measured.

mod policy;
mod refinement;
mod steps;
mod unmeasured;

use pathfold_core::multilevel::Outcome;
pub use policy::PolicyBias;
pub use refinement::bias_rule;
pub use steps::{Coarser, simulation};

use super::Plan;
use crate::setup::StepCheck;

/// A bias under this share of the standard error changes the coverage of a 95% interval by about 0.1%.
const VISIBLE: f64 = 0.1;
/// A bound on the bias of very short steps under a smooth local vol, as a share of one path's standard deviation.
const BIAS_OF_SHORT_STEPS: f64 = 1.5e-4;

impl Plan<'_> {
    /// The total allowance for bias: from the time steps, rounding, the exercise policy and an American's dates.
    pub fn bias(&self, outcome: &Outcome) -> f64 {
        let is_bounded = self.setup.step_check == StepCheck::Bounded;
        let bound =
            if is_bounded { BIAS_OF_SHORT_STEPS * outcome.levels[0].variance.sqrt() } else { 0.0 };
        outcome.bias
            + bound
            + self.visible_rounding(outcome)
            + self.policy_bias.map_or(0.0, |bias| bias.total())
    }

    /// The bound on what single precision leaves, or 0 if that is small beside the standard error.
    pub(super) fn visible_rounding(&self, outcome: &Outcome) -> f64 {
        let summary = &outcome.levels[0];
        let rounding = self.setup.rounding_bias(summary.mean.value, summary.variance);
        if rounding > VISIBLE * summary.mean.std_error { rounding } else { 0.0 }
    }
}
