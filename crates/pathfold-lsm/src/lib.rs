//! Early exercise for [pathfold](https://docs.rs/pathfold), by the regression method of Longstaff
//! and Schwartz (2001).
//!
//! Depend on `pathfold`, which re-exports what is public API. The rest may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod basis;
mod conditions;
mod dual;
mod exercise;
mod given;
mod hedge;
mod journey;
mod lens;
mod policy;
mod problem;
mod product;
mod regression;
mod report;
mod settings;
mod stored;
mod strategy;
mod train;
mod walk;

pub use basis::Basis;
pub use given::{PathValuation, value_on_paths};
pub use policy::Policy;
pub use problem::{Problem, Trained};
pub use product::{American, Bermudan, EarlyExercise};
pub use report::ExerciseReport;
pub use settings::Lsm;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
