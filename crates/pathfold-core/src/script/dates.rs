//! The ways to give a script's dates.

use jiff::civil::Weekday;

use super::Numbers;
use super::unroll::SAME_DATE;
use crate::Result;
use crate::check::{self, MAX_DATES, MAX_YEARS};
use crate::input::{
    Fields, FromValue, Moment, Place, SignedTime, Tenor, Time, Value, signed_times,
};

/// Named dates as the job format has them, read into times.
pub struct GivenDates(pub Numbers);

impl FromValue for GivenDates {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let Value::Table(_) = value else {
            return Ok(Self(Numbers(signed_times(value, place)?)));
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
        let is_weekday = every.trim().eq_ignore_ascii_case("weekday");
        let tenor = if is_weekday { Some(Tenor::DAY) } else { Tenor::new(&every) };
        let tenor = tenor.filter(|tenor| tenor.years() > 0.0).ok_or_else(|| {
            field.error(format!(
                "must be weekday, or a tenor such as 1D, 2W, 3M or 1Y, got \"{every:.60}\""
            ))
        })?;
        let moment = |name| value.get(name).map_or(Ok(None), |time| Time::moment(time, place));
        let (first, last) = (moment("start")?, moment("end")?);
        // Months and weekdays are the calendar's only where the ends are on it.
        let times = match place.calendar().filter(|_| is_weekday || last.is_some()) {
            Some(calendar) => {
                let first = first.unwrap_or_else(|| calendar.date_at(start));
                // Every date has the end's time of day, so the last day has only one.
                let first = Moment { date: first.date, ..last.unwrap_or(Moment::on(first.date)) };
                let dates = stepped(first, tenor, is_weekday);
                up_to(end, dates.map_while(|date| calendar.time_of(date).ok()))
            }
            None if is_weekday => {
                return Err(field.error("weekday needs a valuation_date; or give a count"));
            }
            None => up_to(end, (1..).map(|periods| start + f64::from(periods) * tenor.years())),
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

/// Each date is counted from the start, so a run of month ends stays on them. No holiday is known.
fn stepped(start: Moment, tenor: Tenor, skips_weekends: bool) -> impl Iterator<Item = Moment> {
    let is_weekend =
        |day: &Moment| matches!(day.date.weekday(), Weekday::Saturday | Weekday::Sunday);
    (1..)
        .map_while(move |periods| tenor.after(start, periods))
        .filter(move |day| !(skips_weekends && is_weekend(day)))
}
