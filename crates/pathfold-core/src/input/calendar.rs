//! Dates, and the times that they stand for.

use super::{Fields, FromValue, Moment, Place, Time, Value};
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
///
/// Dates are written as in a job. One with no time of day is a whole number of days away.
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

    /// The calendar of a table's `valuation_date` and `day_count`, if it has the first.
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

    pub(crate) fn now(&self) -> Moment {
        self.now
    }

    /// It is negative for a past date. The error says why it cannot be known.
    pub(crate) fn time_of(&self, moment: Moment) -> Result<f64, &'static str> {
        let now = self.now;
        let minutes_ahead = match (moment.offset, now.offset) {
            (Some(own), Some(ours)) => {
                // Two midnights an hour apart are plain dates, one of them in summer time.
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

    /// The date that is nearest to a time, of at most a few thousand years either way.
    pub(crate) fn date_at(&self, time: f64) -> Moment {
        Moment::on(self.now.date).days_later((time * self.days_a_year()).round() as i64)
    }

    fn years_in(&self, seconds: f64) -> f64 {
        seconds / 86_400.0 / self.days_a_year()
    }

    fn days_a_year(&self) -> f64 {
        if self.day_count == DayCount::Actual360 { 360.0 } else { 365.0 }
    }
}

impl FromValue for Moment {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let read = place.date_order().read(value);
        read.ok_or_else(|| place.expected("a date such as 2027-03-19", value))?
            .map_err(|cause| place.error(cause))
    }
}
