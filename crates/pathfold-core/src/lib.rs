//! The engine behind [pathfold](https://docs.rs/pathfold).
//!
//! Depend on `pathfold`, which re-exports what is public API. The modules here serve pathfold's
//! other crates, and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

// The modules stand in the order in which a job passes through them.

// It is read and checked.
mod error;
pub mod input;

// Its market and a process for each asset make a model, and that makes paths.
pub mod market;

pub mod process;

pub mod model;

pub mod path;

// Its product becomes a contract, which turns paths into cash.
pub mod product;
pub mod script;

pub mod contract;

// The two make a map from noise to values, which these wrap or add rows to.
pub mod simulation;

pub mod technique;

pub mod greeks;

pub mod multilevel;

// That map is averaged on every thread, and the sums become an estimate.
pub mod sampling;

pub mod stats;

// Before any of that, a model may be fitted to quotes.
pub mod calibration;

// Any stage may call on these.
pub mod closed_form;
pub mod kernels;
mod per_process;

pub use error::{Error, Result, catch_panic};
pub use input::check;
pub use kernels::row::{BLOCK, Row};

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
