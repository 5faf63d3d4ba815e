//! The ways to give a script's dates.

use jiff::ToSpan;
use jiff::civil::Weekday;

use super::Numbers;
use super::unroll::SAME_DATE;
use crate::Result;
use crate::check::{self, MAX_DATES, MAX_YEARS};
use crate::input::{Calendar, Fields, FromValue, Place, SignedTime, Time, Value};

/// Named dates as the job format has them, read into times.
pub struct GivenDates(pub Numbers);

impl FromValue for GivenDates {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let Value::Table(_) = value else {
            let times = Vec::<SignedTime>::from_value(value, place)?;
            return Ok(Self(Numbers(times.into_iter().map(|SignedTime(time)| time).collect())));
        };
        if value.get("every").is_some() && value.get("count").is_some() {
            return Err(place.error("must have every or count, and not both"));
        }
        let key = if value.get("every").is_some() { "every" } else { "count" };
        let fields = Fields::new(value, place, &[key, "end", "start"])?;
        let (SignedTime(start), SignedTime(end)) =
            (fields.optional("start")?.unwrap_or(SignedTime(0.0)), fields.required("end")?);
        check::between(&place.child("start").to_string(), start, -MAX_YEARS, MAX_YEARS)?;
        check::between(&place.child("end").to_string(), end, start, MAX_YEARS)?;
        if key == "count" {
            let count: usize = fields.required("count")?;
            check::count(&place.child("count").to_string(), count as u64, 1, MAX_DATES as u64)?;
            return Ok(Self(evenly(count, start, end)));
        }
        let (every, field): (String, _) = (fields.required("every")?, place.child("every"));
        let tenor = Tenor::new(&every).ok_or_else(|| {
            field.error(format!(
                "must be weekday, or a tenor such as 1D, 2W, 3M or 1Y, got \"{every:.60}\""
            ))
        })?;
        // Months and weekdays are the calendar's only where the ends are on it.
        let is_dated = tenor == Tenor::Weekday || value.get("end").is_some_and(Time::is_date);
        let times = match place.calendar().filter(|_| is_dated) {
            Some(calendar) => up_to(end, tenor.on_calendar(calendar, start)),
            None => {
                let length = tenor.years().ok_or_else(|| {
                    field.error("weekday needs a valuation_date; or give a count")
                })?;
                up_to(end, (1..).map(|periods| start + f64::from(periods) * length))
            }
        };
        check::count(&field.to_string(), times.len() as u64, 1, MAX_DATES as u64)
            .map(|()| Self(Numbers(times)))
    }
}

/// This many dates after `start`, the last at `end`.
pub fn evenly(count: usize, start: f64, end: f64) -> Numbers {
    let date = |number: usize| {
        if number == count { end } else { start + (end - start) * (number as f64 / count as f64) }
    };
    Numbers((1..=count.min(MAX_DATES + 1)).map(date).collect())
}

/// The times before `end`, and then `end`, which may close a short period.
fn up_to(end: f64, times: impl Iterator<Item = f64>) -> Vec<f64> {
    times.take_while(|&time| time < end - SAME_DATE).take(MAX_DATES).chain([end]).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Tenor {
    Days(i32),
    Months(i32),
    Weekday,
}

impl Tenor {
    fn new(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        if text == "weekday" {
            return Some(Self::Weekday);
        }
        let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
        let count = i32::from(count.parse::<u16>().ok().filter(|&count| count > 0)?);
        match unit {
            "d" => Some(Self::Days(count)),
            "w" => Some(Self::Days(7 * count)),
            "m" => Some(Self::Months(count)),
            "y" => Some(Self::Months(12 * count)),
            _ => None,
        }
    }

    fn years(self) -> Option<f64> {
        match self {
            Self::Days(days) => Some(f64::from(days) / 365.0),
            Self::Months(months) => Some(f64::from(months) / 12.0),
            Self::Weekday => None,
        }
    }

    /// Each date is counted from the start, so a run of month ends stays on them. No holiday is known.
    fn on_calendar(self, calendar: Calendar, start: f64) -> impl Iterator<Item = f64> {
        let start = calendar.date_at(start);
        let date = move |periods: i64| {
            let span = match self {
                Self::Days(days) => 0.days().try_days(periods * i64::from(days)),
                Self::Months(months) => 0.days().try_months(periods * i64::from(months)),
                Self::Weekday => 0.days().try_days(periods),
            };
            start.checked_add(span.ok()?).ok()
        };
        let dates = (1..).map_while(date);
        let dates = dates.filter(move |date| {
            self != Self::Weekday || ![Weekday::Saturday, Weekday::Sunday].contains(&date.weekday())
        });
        dates.map(move |date| calendar.time_of(date))
    }
}
