//! Dates as people and programs write them. Every input format reads its dates here.

mod clock;
mod day;

use std::fmt;

use jiff::civil::{Date, Time, date};
use jiff::{SignedDuration, ToSpan};

use super::{ConventionTally, Readings, Value};

/// The longest text that is tried as a date. It leaves room for a weekday and the name of a time zone.
const MOST_BYTES: usize = 100;
/// The numbers read as Excel serial dates, from 1954 to 2119. No time in years is nearly so large.
const SERIALS: std::ops::Range<f64> = 20_000.0..80_000.0;

/// A date, with any time of day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub date: Date,
    /// The time of day. It is midnight if none was given, as many tools write a plain date that way.
    pub clock: Time,
    /// Minutes ahead of UTC.
    pub offset: Option<i32>,
}

impl Moment {
    pub fn on(date: Date) -> Self {
        Self { date, clock: Time::midnight(), offset: None }
    }

    /// The moment that a spreadsheet's serial number stands for, to the second.
    pub fn from_serial(serial: f64) -> Option<Self> {
        let since = SignedDuration::try_from_secs_f64((serial * 86_400.0).round()).ok()?;
        let moment = date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).ok()?;
        Some(Self { date: moment.date(), clock: moment.time(), offset: None })
    }

    /// Reads a number as a date: either yyyymmdd, such as 20270318, or an Excel serial date.
    fn from_number(number: f64) -> Option<Result<Readings<Self>, String>> {
        if SERIALS.contains(&number) {
            return Some(Ok([Self::from_serial(number); 2]));
        }
        let is_compact = number.fract() == 0.0 && (1.9e7..3e7).contains(&number);
        is_compact.then(|| Self::from_text(&number.to_string()))?
    }

    fn from_text(text: &str) -> Option<Result<Readings<Self>, String>> {
        let may_be_date = text.len() <= MOST_BYTES && text.contains(|c: char| c.is_ascii_digit());
        let lower = may_be_date.then(|| text.trim().to_lowercase())?;
        if let Some(serial) = lower.parse().ok().filter(|number| SERIALS.contains(number)) {
            return Self::from_number(serial);
        }
        let (day, clock) = clock::split(&lower);
        let read = day::readings(&day)?.and_then(|dates| {
            let (clock, offset) = clock.map_or(Ok((Time::midnight(), None)), clock::read)?;
            Ok(dates.map(|date| Some(Self { date: date?, clock, offset })))
        });
        Some(read.map_err(|cause| format!("\"{text}\" {cause}")))
    }

    /// Parses a value as a date, both day-first and month-first. Gives `None` if it is not meant as a date, and an
    /// error if it is an invalid one.
    fn readings(value: &Value) -> Option<Result<Readings<Self>, String>> {
        match *value {
            Value::Text(ref text) => Self::from_text(text),
            Value::Number(number) => Self::from_number(number),
            Value::Whole(number) => Self::from_number(number as f64),
            _ => None,
        }
    }

    /// Whether this is a date with no time of day, and `now` is after midnight on that date.
    pub fn is_whole_day_of(self, now: Self) -> bool {
        self.date == now.date && !self.has_clock() && now.has_clock()
    }

    pub fn has_clock(self) -> bool {
        self.clock != Time::midnight()
    }

    pub fn days_later(self, days: i64) -> Self {
        Self { date: self.date.saturating_add(days.days()), ..self }
    }
}

/// Formats as ISO 8601.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.date)?;
        if self.has_clock() || self.offset.is_some() {
            write!(f, "T{}", self.clock)?;
        }
        self.offset.map_or(Ok(()), |minutes| {
            let sign = if minutes < 0 { '-' } else { '+' };
            write!(f, "{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
        })
    }
}

/// Whether a file or a job puts the day or the month first, as far as its dates show.
#[derive(Default, Clone, Copy)]
pub struct DateOrder(ConventionTally);

impl DateOrder {
    /// Tallies each date in the value that is valid in only one order.
    pub fn learn(&mut self, value: &Value) {
        match value {
            Value::List(items) => items.iter().for_each(|item| self.learn(item)),
            Value::Table(entries) => entries.iter().for_each(|(_, entry)| self.learn(entry)),
            Value::Text(text) => {
                if let Some(Ok(readings)) = Moment::from_text(text) {
                    self.0.add(&readings);
                }
            }
            _ => {}
        }
    }

    /// Parses a date in the order learnt so far. `None` if the value is not meant as a date.
    pub fn read(self, value: &Value) -> Option<Result<Moment, String>> {
        let text = if let Value::Text(text) = value { text.as_str() } else { "" };
        let choose = |readings| self.0.choose(text, readings, ["the day first", "the month first"]);
        Some(Moment::readings(value)?.and_then(choose))
    }

    /// Rewrites in ISO 8601 each date whose meaning depends on the day-month order. Anything else stays as it was
    /// typed, for errors to quote.
    pub fn settle(self, value: &mut Value) -> Result<(), String> {
        match value {
            Value::List(items) => items.iter_mut().try_for_each(|item| self.settle(item)),
            Value::Table(entries) => {
                entries.iter_mut().try_for_each(|(_, entry)| self.settle(entry))
            }
            _ => {
                if matches!(Moment::readings(value), Some(Ok([first, second])) if first != second)
                    && let Some(moment) = self.read(value)
                {
                    *value = Value::Text(moment?.to_string());
                }
                Ok(())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<Result<String, String>> {
        let moment = DateOrder::default().read(&Value::Text(text.to_owned()))?;
        Some(moment.map(|moment| moment.to_string()))
    }

    #[test]
    fn every_form_of_a_day_is_that_day() {
        let forms = "2027-03-18|2027/3/18|2027.03.18|20270318|46464|18MAR27|18Mar2027|18-Mar-27|\
            3/18/27|18/03/2027|03-18-2027|18.3.27|18. March 2027|Thu Mar 18 2027|Mar. 18, 2027|\
            Thursday, March 18th, 2027|18th of March 2027|2027-Mar-18|Mar 18 '27|\
            3/18/2027 12:00:00 AM|2027-03-18 00:00:00.000000000|2027-03-18 0:00|2027-03-18T00";
        for form in forms.split('|') {
            assert_eq!(read(form), Some(Ok("2027-03-18".to_owned())), "{form}");
        }
    }

    #[test]
    fn a_time_of_day_keeps_its_offset() {
        for (form, rest) in [
            ("2027-03-18T16:30", "16:30:00"),
            ("3/18/27 4:30 pm", "16:30:00"),
            ("March 18, 2027 at 4PM", "16:00:00"),
            ("18.03.2027, 12:15 AM", "00:15:00"),
            ("18/3/2027 12:15 p.m.", "12:15:00"),
            ("18MAR2027:16:30:00", "16:30:00"),
            ("46464.6875", "16:30:00"),
            ("20270318-16:30:05,25", "16:30:05.25"),
            ("20270318T163005Z", "16:30:05+00:00"),
            ("2027-03-18T00:00:00.000Z", "00:00:00+00:00"),
            ("2027-03-18 16:30:00-05", "16:30:00-05:00"),
            ("2027-03-18T16:30+05:30[Asia/Kolkata]", "16:30:00+05:30"),
            ("Thu, 18 Mar 2027 16:30:00 -0330", "16:30:00-03:30"),
            ("Thu Mar 18 16:30:00 UTC 2027", "16:30:00+00:00"),
            ("Thu Mar 18 2027 16:30:00 GMT+0100 (Central European Time)", "16:30:00+01:00"),
        ] {
            assert_eq!(read(form), Some(Ok(format!("2027-03-18T{rest}"))), "{form}");
        }
    }

    #[test]
    fn what_is_ambiguous_or_impossible_is_quoted_with_its_cause() {
        for (form, cause) in [
            ("03/04/27", "2027-04-03 or 2027-03-04"),
            ("27-03-18", "four digits"),
            ("2027-02-30", "no such day"),
            ("03.18.2027", "day first"),
            ("20271318", "no such day"),
            ("Fri Mar 18 2027", "Thursday"),
            ("2027-03-18 25:00", "time of day"),
            ("2027-03-18 13:00 PM", "time of day"),
            ("2027-03-18 16:00 CST", "offset"),
            ("2027-03-18 16:00+25:00", "offset"),
        ] {
            let error = read(form).unwrap().unwrap_err();
            assert!(error.contains(form) && error.contains(cause), "{error}");
        }
        assert_eq!(read("Thu 03/04/2027"), Some(Ok("2027-03-04".to_owned())));
        for text in ["MAR27", "2027-03", "25bp", "3M", "N/A", "", "16:00", "é:é", "1 2 3"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
