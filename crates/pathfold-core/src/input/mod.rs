//! Reading the job format, with errors that name the field.
//!
//! Any serde format is first taken into a [`Value`]. Serde's own derive is no use from there on:
//! inside a tagged enum it loses the field's name, and it suggests nothing for a misspelt one.

pub mod check;

mod calendar;
mod date;
mod fields;
mod keyword;
mod tenor;
mod time;
mod value;
mod votes;

pub use calendar::{Calendar, CalendarDate, DayCount};
pub use date::{DateOrder, Moment};
pub use fields::{Fields, FromValue, Kind, Place};
pub use keyword::{likely_field, nearest, read_keyword, spells, synonym};
pub(crate) use tenor::Tenor;
pub(crate) use time::{Pillars, signed_times};
pub use time::{SignedTime, Time};
pub use value::Value;
pub use votes::{Readings, Votes};
