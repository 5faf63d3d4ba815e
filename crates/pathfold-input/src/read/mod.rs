//! From a [`Value`] to typed fields: numbers, keywords, dates and tenors.

mod calendar;
mod convention;
mod date;
mod fields;
mod keyword;
mod tenor;
mod time;

pub use calendar::{Calendar, CalendarDate, DayCount};
pub use convention::{ConventionTally, Readings};
pub use date::{DateOrder, Moment};
pub use fields::{Fields, FromValue, Kind, Place};
pub use keyword::{likely_field, nearest, read_keyword, spells, synonym};
pub use tenor::Tenor;
pub use time::{Pillars, SignedTime, Time, signed_times};

use crate::Value;
