//! Dates, and the times that they stand for.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Fields, FromValue, Moment, Place, Time, Value};
use crate::check::MAX_YEARS;
use crate::{Result, keywords};

/// A tolerance in days, about 10 ms. A time this close to a whole day is off it only by rounding.
const SAME_DAY: f64 = 1e-7;

keywords! {
    /// The day count convention, which turns days into year fractions.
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

/// A day on the calendar. It is shown and serialized as `2027-03-19`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CalendarDate(#[doc(hidden)] pub jiff::civil::Date);

impl fmt::Display for CalendarDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

impl Serialize for CalendarDate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Turns dates into the times, in years, that models and products take.
///
/// Dates are written as in a job. A date with no time of day is a whole number of days from the valuation date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Calendar {
    now: Moment,
    day_count: DayCount,
}

impl Calendar {
    /// A calendar whose time 0 is the valuation date, such as `2027-03-19` or `2027-03-19T15:00Z`.
    pub fn new(valuation_date: &str, day_count: DayCount) -> Result<Self> {
        let text = Value::Text(valuation_date.to_owned());
        let now = Moment::from_value(&text, &Place::default().child("valuation_date"))?;
        Ok(Self { now, day_count })
    }

    /// The calendar given by a table's `valuation_date` and `day_count`, or `None` if it has no `valuation_date`.
    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Option<Self>> {
        let (now, day_count) =
            (fields.optional("valuation_date")?, fields.or_default("day_count")?);
        Ok(now.map(|now| Self { now, day_count }))
    }

    /// The time of a tenor such as `6M`, or of a date that is not before the valuation date.
    pub fn years(&self, date: &str) -> Result<f64> {
        let root = Place::default().with_calendar(Some(*self));
        Time::from_value(&Value::Text(date.to_owned()), &root.child("date"))
            .map(|Time(years)| years)
    }

    /// The date on which a time falls, in the valuation date's time zone.
    pub fn date_of(&self, time: f64) -> CalendarDate {
        let since_midnight = self.now.clock.duration_since(jiff::civil::Time::midnight());
        let days = since_midnight.as_secs_f64() / 86_400.0
            + time.clamp(-MAX_YEARS, MAX_YEARS) * self.days_a_year();
        CalendarDate(self.now.days_later((days + SAME_DAY).floor() as i64).date)
    }

    /// Replaces each time that [`when`](crate::check::when) wrote in a message by its date, keeping the time too if it
    /// is not a whole number of days. Only the first line changes, since later lines quote a script.
    #[doc(hidden)]
    pub fn with_dates(&self, message: &str) -> String {
        let (first_line, quoted) = message.split_at(message.find('\n').unwrap_or(message.len()));
        let mut pieces = first_line.split("time ");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let end = piece.find(|c: char| !c.is_ascii_digit() && !"-.e".contains(c));
            let number = piece[..end.unwrap_or(piece.len())].trim_end_matches('.');
            let Some(time) = number.parse().ok().filter(|time: &f64| time.abs() <= MAX_YEARS)
            else {
                text += &format!("time {piece}");
                continue;
            };
            let days = time * self.days_a_year();
            text += &self.date_of(time).to_string();
            if (days - days.round()).abs() > SAME_DAY {
                text += &format!(" (time {})", (time * 1e6).round() / 1e6);
            }
            text += &piece[number.len()..];
        }
        text + quoted
    }

    #[doc(hidden)]
    pub fn now(&self) -> Moment {
        self.now
    }

    #[doc(hidden)]
    pub fn day_count(&self) -> DayCount {
        self.day_count
    }

    /// The year fraction from the valuation date to `moment`, negative for a past date. It is an error if both have a
    /// time of day and only one has a time zone.
    #[doc(hidden)]
    pub fn time_of(&self, moment: Moment) -> Result<f64, &'static str> {
        let now = self.now;
        let minutes_ahead = match (moment.offset, now.offset) {
            (Some(own), Some(ours)) => {
                // Midnights with offsets at most an hour apart are plain dates, across a daylight saving change.
                let are_dates = !moment.has_clock() && !now.has_clock() && (own - ours).abs() <= 60;
                if are_dates { 0 } else { own - ours }
            }
            _ if !moment.has_clock() => {
                return Ok(self.years_in(moment.date.duration_since(now.date).as_secs_f64()));
            }
            (Some(_), None) | (None, Some(_)) if now.has_clock() => {
                return Err("only one of the two has a time zone; give both an offset, or neither");
            }
            _ => 0,
        };
        let [then, now] = [moment, now].map(|moment| moment.date.to_datetime(moment.clock));
        Ok(self.years_in(then.duration_since(now).as_secs_f64() - 60.0 * f64::from(minutes_ahead)))
    }

    /// The date nearest to `time`, which must be within a few thousand years of the valuation date.
    #[doc(hidden)]
    pub fn date_at(&self, time: f64) -> Moment {
        Moment::on(self.now.date).days_later((time * self.days_a_year()).round() as i64)
    }

    fn years_in(&self, seconds: f64) -> f64 {
        seconds / 86_400.0 / self.days_a_year()
    }

    fn days_a_year(&self) -> f64 {
        if self.day_count == DayCount::Actual360 { 360.0 } else { 365.0 }
    }
}

/// Serializes as a job's fields `valuation_date` and `day_count`.
impl Serialize for Calendar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (now, day_count) = (self.now.to_string(), self.day_count.to_string());
        serializer.collect_map([("valuation_date", now), ("day_count", day_count)])
    }
}

impl<'de> Deserialize<'de> for Calendar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (value, root) = (Value::deserialize(deserializer)?, Place::default());
        let read =
            Fields::new(&value, &root, &["valuation_date", "day_count"]).and_then(|fields| {
                let (now, day_count) =
                    (fields.required("valuation_date")?, fields.or_default("day_count")?);
                Ok(Self { now, day_count })
            });
        read.map_err(serde::de::Error::custom)
    }
}

impl FromValue for Moment {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let read = place.date_order().read(value);
        read.ok_or_else(|| place.expected("a date such as 2027-03-19", value))?
            .map_err(|cause| place.error(cause))
    }
}
