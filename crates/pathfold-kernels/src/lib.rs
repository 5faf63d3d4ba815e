//! Vector arithmetic, random numbers and small linear algebra, with the same bits on every processor.
//!
//! The unit of work is a [`Row`]: one number on each of a block of [`BLOCK`] paths. The only finance here is
//! Black's formula.
//!
//! This crate is internal to [pathfold](https://docs.rs/pathfold), and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

pub mod arithmetic;
pub mod expression;
pub mod least_squares;
pub mod linalg;
pub mod math;
pub mod piecewise;
pub mod random;
pub mod real;
pub mod row;
pub mod simd;
mod single_row;

pub use row::{BLOCK, Row};
use single_row::SingleRow;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
