//! Fields that hold a time: a number of years, a date or a tenor.

use super::{DateOrder, FromValue, Moment, Place, Tenor, Value};
use crate::Result;
use crate::check::MAX_YEARS;

/// A time in years from today, which may be past.
pub struct SignedTime(pub f64);

impl FromValue for SignedTime {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let moment = Time::moment(value, place)?;
        let years = match (moment, place.calendar(), tenor(value)) {
            (Some(moment), Some(calendar), _) => calendar.time_of(moment).map_err(|cause| {
                let now = calendar.now();
                place.error(format!(
                    "{value} cannot be set against the valuation date, {now}: {cause}"
                ))
            }),
            (Some(_), None, _) => {
                Err(place.error(format!("{value} is a date, so the job needs a valuation_date")))
            }
            (None, _, Some(tenor)) => Ok(tenor.years()),
            (None, _, None) if matches!(*value, Value::Whole(number) if number as f64 > MAX_YEARS) => {
                Err(place.expected(
                    &format!("at most {MAX_YEARS} years, or a date such as 20270318"),
                    value,
                ))
            }
            (None, _, None) => f64::from_value(value, place).map_err(|_| {
                place.expected("a tenor such as 6M, a number of years or a date", value)
            }),
        };
        years.map(Self)
    }
}

/// A time in years from today. A date must not be past.
pub struct Time(pub f64);

impl Time {
    /// Whether a value is meant as a date.
    pub fn is_date(value: &Value) -> bool {
        DateOrder::default().read(value).is_some()
    }

    /// Whether a value is meant as a date or a tenor, and so not as a count.
    pub fn is_date_or_tenor(value: &Value) -> bool {
        Self::is_date(value) || tenor(value).is_some()
    }

    /// The calendar date of a value that is a date, or a tenor from the valuation date. `None` for anything else.
    pub fn moment(value: &Value, place: &Place) -> Result<Option<Moment>> {
        if let Some((tenor, calendar)) = tenor(value).zip(place.calendar()) {
            let moment = tenor.after(Moment::on(calendar.now().date), 1);
            return moment.map(Some).ok_or_else(|| place.error(format!("{value} is too long")));
        }
        place.date_order().read(value).transpose().map_err(|cause| place.error(cause))
    }
}

impl FromValue for Time {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let SignedTime(years) = SignedTime::from_value(value, place)?;
        match place.calendar() {
            Some(calendar) if years < 0.0 && Self::is_date(value) => {
                let meaning =
                    if place.name() == "maturity" { ": the trade has expired" } else { "" };
                let now = calendar.now();
                Err(place.error(format!("{value} is before the valuation date, {now}{meaning}")))
            }
            _ => Ok(Self(years)),
        }
    }
}

/// The pillar times of a curve or a surface. The leading ones may be dates that have passed.
pub struct Pillars {
    pub times: Vec<f64>,
    /// How many leading pillars were given as dates. Only those can expire, since a time in years is relative to today.
    dated: usize,
}

impl Pillars {
    /// How many leading dated pillars satisfy `is_over`. It is 0 if the times do not increase, so that none is dropped
    /// before validation refuses them.
    pub fn passed(&self, is_over: impl Fn(f64) -> bool) -> usize {
        let leading = self.times[..self.dated].iter().take_while(|&&time| is_over(time));
        if self.times.is_sorted_by(|a, b| a < b) { leading.count() } else { 0 }
    }
}

impl FromValue for Pillars {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let items =
            if let Value::List(items) = value { items } else { std::slice::from_ref(value) };
        let dated = items.iter().take_while(|item| Time::is_date(item)).count();
        Ok(Self { times: signed_times(value, place)?, dated })
    }
}

/// One time or a list of them, past ones included.
pub fn signed_times(value: &Value, place: &Place) -> Result<Vec<f64>> {
    Ok(Vec::from_value(value, place)?.into_iter().map(|SignedTime(years)| years).collect())
}

fn tenor(value: &Value) -> Option<Tenor> {
    if let Value::Text(text) = value { Tenor::new(text) } else { None }
}
