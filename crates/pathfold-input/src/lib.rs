//! Reading the job format, with errors that name the field.
//!
//! Any serde format is first taken into a [`Value`]. Serde's own derive is no use from there on:
//! inside a tagged enum it loses the field's name, and it suggests nothing for a misspelt one.
//!
//! This crate is internal to [pathfold](https://docs.rs/pathfold), and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

pub mod check;

mod calendar;
mod convention;
mod date;
mod error;
mod fields;
mod keyword;
mod tenor;
mod time;
mod value;

pub use calendar::{Calendar, CalendarDate, DayCount};
pub use convention::{ConventionTally, Readings};
pub use date::{DateOrder, Moment};
pub use error::{Error, Result, catch_panic};
pub use fields::{Fields, FromValue, Kind, Place};
pub use keyword::{likely_field, nearest, read_keyword, spells, synonym};
pub use tenor::Tenor;
pub use time::{Pillars, SignedTime, Time, signed_times};
pub use value::Value;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");
