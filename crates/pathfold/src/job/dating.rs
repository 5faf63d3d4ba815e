//! Showing times as dates in messages, for a job that has a calendar.

use serde::Serialize;

use crate::{Calendar, CalendarDate, Error};

/// A job's calendar, if it has one. The calendar affects no number, so comparisons of jobs ignore it.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Dating(pub Option<Calendar>);

impl Dating {
    pub fn date_of(self, time: f64) -> Option<CalendarDate> {
        self.0.map(|calendar| calendar.date_of(time))
    }

    /// The error with dates in place of times.
    pub fn error(self, error: Error) -> Error {
        match error {
            Error::Invalid { field, reason, .. } => Error::invalid(field, self.message(reason)),
            other => other,
        }
    }

    pub fn message(self, message: String) -> String {
        self.0.map(|calendar| calendar.with_dates(&message)).unwrap_or(message)
    }
}

impl PartialEq for Dating {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
