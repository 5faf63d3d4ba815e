//! What pathfold's command and its Python package have in common: from what a user typed to a job.
//!
//! ```text
//! cells, or any tree of values ─► Draft ─► with Defaults ─► Job
//! ```
//!
//! This crate is internal to [pathfold](https://docs.rs/pathfold), and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

pub mod cells;
pub mod quote_table;

mod catalogue;
mod defaults;
mod draft;
mod forecast;
mod percent;
mod tree;

pub use catalogue::{field_guide, types_and_fields};
pub use defaults::Defaults;
pub use draft::{Draft, Reading, with_warnings};
pub use forecast::Forecast;
pub use pathfold_input::{FromValue, Moment, Place, Value};
pub use tree::{entry_mut, id};
