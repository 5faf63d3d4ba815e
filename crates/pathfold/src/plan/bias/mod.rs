//! Bias: every error of a price that is not sampling's. This module measures it and spends on it.
//!
//! | Source | Measured by | Made smaller by |
//! |---|---|---|
//! | Time steps | The same paths on coarser grids, in `steps` | More steps |
//! | An exercise policy | A rival policy, in `policy` | More training paths |
//! | An American's dates | The price on half of them, in `policy` | More dates |
//!
//! `refinement` decides whether to spend more, and `unmeasured` warns where a job has turned measuring off.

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
    /// The allowance for all the error that is not sampling's.
    pub fn bias(&self, outcome: &Outcome) -> f64 {
        outcome.bias + self.policy_bias.map_or(0.0, |bias| bias.total())
    }
}
