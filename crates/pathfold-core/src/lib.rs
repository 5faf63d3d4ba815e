//! The engine behind [pathfold](https://docs.rs/pathfold): random streams, vector kernels, the
//! chunk driver, statistics, models and payoffs.
//!
//! Depend on `pathfold`, which re-exports what is public API. The modules here serve pathfold's
//! other crates, and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod error;
mod monitor;

pub mod check;
pub mod closed_form;
pub mod driver;
pub mod greeks;
pub mod input;
pub mod integrand;
pub mod linalg;
pub mod market;
pub mod math;
pub mod memory;
pub mod model;
pub mod multilevel;
pub mod parts;
pub mod path;
pub mod payoff;
pub mod random;
pub mod row;
pub mod sampler;
pub mod sampling;
pub mod simd;
pub mod stats;
pub mod stop;
pub mod technique;
pub mod units;

pub use error::{Error, Result};
pub use monitor::{Monitor, Progress};
pub use payoff::Payoff;
pub use row::{BLOCK, Row};

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
