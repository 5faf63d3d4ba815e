//! Reading the job format, with errors that name the field.
//!
//! Any serde format is first deserialized into a [`Value`]. Serde's derive is not used after that: inside a tagged
//! enum it loses the field's name, and it suggests nothing for a misspelt one.
//!
//! This crate is internal to [pathfold](https://docs.rs/pathfold), and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

pub mod check;

mod error;
mod read;
mod value;

pub use error::{Error, Result, catch_panic};
pub use read::*;
pub use value::Value;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
