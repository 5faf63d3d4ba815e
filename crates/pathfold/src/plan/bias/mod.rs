//! Bias: every error in a price other than sampling error. This module measures and reduces it.
//!
//! | Source | Measured by | Made smaller by |
//! |---|---|---|
//! | Time steps | The same paths on coarser grids, in `steps` | More steps |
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

impl Plan<'_> {
    /// The total allowance for bias: from the time steps, the exercise policy and an American's dates.
    pub fn bias(&self, outcome: &Outcome) -> f64 {
        outcome.bias + self.policy_bias.map_or(0.0, |bias| bias.total())
    }
}
