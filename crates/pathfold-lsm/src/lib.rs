//! Early exercise for [pathfold](https://docs.rs/pathfold), by the regression method of Longstaff
//! and Schwartz (2001).
//!
//! Depend on `pathfold`, which re-exports what is public API. The rest may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

// The modules stand in the order in which they build on one another.

// The regression basis, the fitted exercise rules, and the user's settings for both.
mod basis;

mod policy;

mod settings;

// Following rules forward along paths, in general and in the fast case; and fitting them backward, on a
// lattice or on training paths.
mod exercise;

mod fast_case;

mod lognormal;

mod lattice;

mod training;

// A contract under a model: its price, bias estimates, dual bound and report. Then valuation on given paths.
mod problem;

mod claim;

mod audit;

mod decider;

mod dual;

mod report;

mod given;

// The same regression, for the value after any event.
mod future_value;

pub use basis::Basis;
pub use claim::Trained;
pub use dual::DualityGap;
pub use future_value::{FittingPaths, FutureValues};
pub use given::{PathValuation, value_on_paths};
pub use policy::Policy;
pub use problem::{Problem, TrainingBudget, TrainingSetup};
pub use report::{ChoicesTaken, ExerciseReport};
pub use settings::Lsm;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
