//! Reading the job format, with errors that name the field.
//!
//! Any serde format is first taken into a [`Value`]. Serde's own derive is no use from there on:
//! inside a tagged enum it loses the field's name, and it suggests nothing for a misspelt one.

pub mod check;

mod calendar;
mod fields;
mod keyword;
mod value;

pub use calendar::{Calendar, DayCount, SignedTime, Time};
pub use fields::{Fields, FromValue, Kind, Place};
pub use keyword::{nearest, read_keyword};
pub use value::Value;
