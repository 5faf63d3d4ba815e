//! The engine behind [pathfold](https://docs.rs/pathfold).
//!
//! Depend on `pathfold`, which re-exports what is public API. The modules here serve pathfold's
//! other crates, and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

// The modules stand in the order in which a job passes through them.

// Its market and a process for each asset make a model, and that makes paths.
pub mod market;

pub mod process;

pub mod model;

pub mod path;

// Its product becomes a contract, which turns paths into cash.
pub mod product;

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

// Nearly every module needs these.
pub use pathfold_input::{Error, Result, catch_panic, check, deserialize_as_field, keywords};
pub use pathfold_kernels::{BLOCK, Row, each_path, vectorized};

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
