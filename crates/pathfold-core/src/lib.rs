//! The engine behind [pathfold](https://docs.rs/pathfold).
//!
//! Depend on `pathfold`, which re-exports what is public API. The modules here serve pathfold's
//! other crates, and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

// The modules are listed in the order in which a job passes through them.

// The market and a process for each asset make a model, which simulates paths.
pub mod market;

pub mod process;

pub mod model;

pub mod path;

// The product becomes a contract, which turns paths into cash flows.
pub mod product;

pub mod contract;

// Model and contract make a simulation, a map from noise to values, which the other three wrap or add outputs to.
pub mod simulation;

pub mod technique;

pub mod greeks;

pub mod multilevel;

// The simulation is sampled on every thread, and the sums become an estimate.
pub mod sampling;

pub mod stats;

// Before pricing, a model may be calibrated to quotes.
pub mod calibration;

// Pricing formulas, which any stage may use.
pub mod closed_form;

// Re-exports that nearly every module needs.
mod precision;
pub use pathfold_input::{Error, Result, catch_panic, check, deserialize_as_field, keywords};
pub use pathfold_kernels::{BLOCK, Row, each_path, vectorized};
pub use precision::Precision;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
