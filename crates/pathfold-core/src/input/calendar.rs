//! Dates, and the times that they stand for.

use jiff::civil::{Date, DateTime};

use super::{FromValue, Place, Value};
use crate::{Result, keywords};

keywords! {
    /// How days become years.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum DayCount {
        /// Actual/365 Fixed.
        #[default]
        Actual365 = "actual_365",
        /// Actual/360.
        Actual360 = "actual_360",
    }
}

/// Turns dates into the times, in years, that models and products take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Calendar {
    today: Date,
    day_count: DayCount,
}

impl Calendar {
    /// A calendar whose time 0 is the valuation date, written as in `2027-03-19`.
    pub fn new(valuation_date: &str, day_count: DayCount) -> Result<Self> {
        Ok(Self {
            today: parse(valuation_date, &Place::default().child("valuation_date"))?,
            day_count,
        })
    }

    /// The time of a date, which must not be before the valuation date.
    pub fn years(&self, date: &str) -> Result<f64> {
        self.years_at(date, &Place::default().child("date"))
    }

    fn years_at(&self, text: &str, place: &Place) -> Result<f64> {
        let (date, today) = (parse(text, place)?, self.today);
        if date < today {
            let meaning = if place.name() == "maturity" {
                "the trade has expired"
            } else {
                "list only what is still to come"
            };
            return Err(
                place.error(format!("{date} is before the valuation date, {today}: {meaning}"))
            );
        }
        Ok(self.time_of(date))
    }

    /// It is negative for a past date.
    pub(crate) fn time_of(&self, date: Date) -> f64 {
        (date.duration_since(self.today).as_hours() / 24) as f64 / self.days_a_year()
    }

    /// The date that is nearest to a time, of at most a few thousand years either way.
    pub(crate) fn date_at(&self, time: f64) -> Date {
        self.today
            .saturating_add(jiff::Span::new().days((time * self.days_a_year()).round() as i64))
    }

    fn days_a_year(&self) -> f64 {
        if self.day_count == DayCount::Actual360 { 360.0 } else { 365.0 }
    }
}

/// A time of day is allowed only if it is midnight, which is how many tools write a date.
fn parse(text: &str, place: &Place) -> Result<Date> {
    let moment = text
        .parse::<DateTime>()
        .ok()
        .filter(|moment| moment.time() == jiff::civil::Time::midnight());
    moment
        .map(|moment| moment.date())
        .ok_or_else(|| place.error(format!("\"{text:.60}\" is not a date such as 2027-03-19")))
}

/// A time in years from today, given as a number or as a date.
pub struct Time(pub f64);

impl Time {
    pub fn years(times: Vec<Self>) -> Vec<f64> {
        times.into_iter().map(|Self(years)| years).collect()
    }

    /// Whether a value is meant as a date.
    pub fn is_date(value: &Value) -> bool {
        matches!(value, Value::Text(text) if text.starts_with(|c: char| c.is_ascii_digit()) && text.contains(['-', '/']))
    }
}

impl FromValue for Time {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match (value, place.calendar()) {
            (Value::Text(text), Some(calendar)) if Self::is_date(value) => {
                calendar.years_at(text, place).map(Self)
            }
            _ if Self::is_date(value) => {
                Err(place.error("is a date, so the job needs a valuation_date"))
            }
            _ => f64::from_value(value, place)
                .map(Self)
                .map_err(|_| place.expected("a number of years or a date", value)),
        }
    }
}

/// A [`Time`] that may be past.
pub struct SignedTime(pub f64);

impl FromValue for SignedTime {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match (value, place.calendar()) {
            (Value::Text(text), Some(calendar)) if Time::is_date(value) => {
                Ok(Self(calendar.time_of(parse(text, place)?)))
            }
            _ => Time::from_value(value, place).map(|Time(years)| Self(years)),
        }
    }
}
