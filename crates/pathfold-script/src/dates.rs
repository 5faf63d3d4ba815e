//! The ways to give a script's dates.

use jiff::civil::Weekday;
use pathfold_core::Result;
use pathfold_core::check::{self, MAX_DATES, MAX_YEARS, when};
use pathfold_input::{
    Fields, FromValue, Moment, Place, SignedTime, Tenor, Time, Value, signed_times,
};

use super::Numbers;

/// Dates this close, about 30 ms, differ only by rounding.
pub const SAME_DATE: f64 = 1e-9;
/// A day in years, and a week with half a day to spare for the day count.
pub const DAY: f64 = 1.0 / 365.0;
pub const WEEK: f64 = 7.5 * DAY;

/// Reads one named list of dates, and adds to `warnings` if its rule looks like a mistake. `trade_start` is the
/// product's `start`, the default for a rule that has none.
pub fn read(
    value: &Value,
    place: &Place,
    trade_start: Option<&Value>,
    warnings: &mut Vec<String>,
) -> Result<Numbers> {
    let Value::Table(_) = value else { return signed_times(value, place).map(Numbers) };
    if value.get("every").is_some() && value.get("count").is_some() {
        return Err(place.error("must have every or count, and not both"));
    }
    let key = if value.get("every").is_some() { "every" } else { "count" };
    let fields = Fields::new(value, place, &[key, "end", "start"])?;
    let (given_start, given_end) = (value.get("start").or(trade_start), fields.required("end")?);
    let start = End::read(given_start.unwrap_or(&Value::Whole(0)), &place.child("start"))?;
    let end = End::read(&given_end, &place.child("end"))?;
    if end.time < start.time {
        let reason = format!("{} is before the start, {}", when(end.time), when(start.time));
        return Err(place.child("end").error(reason));
    }

    let name = place.name();
    let times = if key == "count" {
        let count: usize = fields.required("count")?;
        check::count(&place.child("count").to_string(), count as u64, 1, MAX_DATES as u64)?;
        evenly(count, start.time, end.time).0
    } else {
        let (every, field): (String, _) = (fields.required("every")?, place.child("every"));
        let times = periodic(&every, &field, start, end)?;
        check::count(&field.to_string(), times.len() as u64, 1, MAX_DATES as u64)?;
        warnings.extend(short_last_period(&times, start.time).map(|days| {
            format!("dates.{name:.60} ends with a period of only {days:.0} day{}, up to {}; if that is not meant, move its end or list the dates", if days < 1.5 { "" } else { "s" }, when(end.time))
        }));
        times
    };
    if given_start.is_none() && Time::is_date(&given_end) && (key == "every" || times.len() > 1) {
        warnings.push(format!("dates.{name:.60} has a fixed end and no start, so its dates are counted from today and change each day; give it a start"));
    }
    if given_start.is_some_and(Time::is_date)
        && start.time < -DAY / 2.0
        && !Time::is_date(&given_end)
    {
        warnings.push(format!("dates.{name:.60} has a fixed start, but its end is counted from today and changes each day; give the end as a date"));
    }
    Ok(Numbers(times))
}

/// The start or the end of a date rule.
#[derive(Clone, Copy)]
struct End {
    time: f64,
    /// The calendar date and time, if the end was given as a date, or as a tenor from a valuation date.
    moment: Option<Moment>,
}

impl End {
    fn read(value: &Value, place: &Place) -> Result<Self> {
        let SignedTime(time) = SignedTime::from_value(value, place)?;
        check::between(&place.to_string(), time, -MAX_YEARS, MAX_YEARS)?;
        Ok(Self { time, moment: Time::moment(value, place)? })
    }
}

/// The dates of a periodic rule. `field` is the place of `every` in the input.
fn periodic(every: &str, field: &Place, start: End, end: End) -> Result<Vec<f64>> {
    let is_weekday = every.trim().eq_ignore_ascii_case("weekday");
    let tenor = if is_weekday { Some(Tenor::DAY) } else { Tenor::new(every) };
    let tenor = tenor.filter(|tenor| tenor.years() > 0.0).ok_or_else(|| {
        field.error(format!(
            "must be weekday, or a tenor such as 1D, 2W, 3M or 1Y, got \"{every:.60}\""
        ))
    })?;
    // Use the calendar only for weekdays, or if the end is on the calendar. Otherwise step by year fractions.
    let Some(calendar) = field.calendar().filter(|_| is_weekday || end.moment.is_some()) else {
        if is_weekday {
            return Err(field.error("weekday needs a valuation_date; or give a count"));
        }
        let times = (1..).map(|periods| start.time + f64::from(periods) * tenor.years());
        return Ok(up_to(end.time, times));
    };
    let first = start.moment.unwrap_or_else(|| calendar.date_at(start.time));
    // Every date takes the end's time of day, so that the last day does not get two dates.
    let first = Moment { date: first.date, ..end.moment.unwrap_or(Moment::on(first.date)) };
    let is_month_end = |day: Moment| day.date == day.date.last_of_month();
    let keeps_month_ends =
        tenor.is_whole_months() && is_month_end(first) && end.moment.is_some_and(is_month_end);
    let dates = stepped(first, tenor, is_weekday).map(|day| match keeps_month_ends {
        true => Moment { date: day.date.last_of_month(), ..day },
        false => day,
    });
    Ok(up_to(end.time, dates.map_while(|date| calendar.time_of(date).ok())))
}

/// The length in days of a short final stub: not yet over, at most a week, and under half of the first period.
fn short_last_period(times: &[f64], start: f64) -> Option<f64> {
    let [.., before, end] = *times else { return None };
    let (first, last) = (times[0] - start, end - before);
    // Weekdays can be three days apart.
    (end >= 0.0 && first > 3.5 * DAY && last < WEEK.min(0.5 * first)).then_some(last / DAY)
}

/// `time`, or `to` if the two differ only by rounding.
pub fn snapped(time: f64, to: f64) -> f64 {
    if (time - to).abs() <= SAME_DATE { to } else { time }
}

/// `count` evenly spaced dates after `start`, the last at `end`.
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

/// Each date is counted from the start, so one short month does not move the rest. There is no holiday calendar.
fn stepped(start: Moment, tenor: Tenor, skips_weekends: bool) -> impl Iterator<Item = Moment> {
    let is_weekend =
        |day: &Moment| matches!(day.date.weekday(), Weekday::Saturday | Weekday::Sunday);
    (1..)
        .map_while(move |periods| tenor.after(start, periods))
        .filter(move |day| !(skips_weekends && is_weekend(day)))
}
