//! When a product fixes, is monitored or can be exercised.

use pathfold_input::{Fields, FromValue, Place, Time, Value, signed_times};
use serde::Serialize;

use crate::check::{self, MAX_DATES, MAX_YEARS, SAME_TIME};
use crate::{Error, Result};

/// Dates up to a product's maturity. A count or a list of times converts to it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Dates {
    /// Every instant from today to maturity.
    Continuous,
    /// This many dates, evenly spaced, the last at maturity. Today is not among them.
    #[serde(untagged)]
    Count(usize),
    /// Increasing times in years, up to the maturity. Today is 0, and past times are negative.
    #[serde(untagged)]
    Times(Vec<f64>),
}

impl Dates {
    /// Reads a product's field of dates. Refuses a single value that could mean either one date or a series of them.
    pub(crate) fn read(fields: &Fields, name: &str) -> Result<Self> {
        let (dates, maturity) = (fields.required(name)?, fields.time("maturity")?);
        let given: Value = fields.required(name)?;
        let meanings = match (&dates, fields.signed_time(name)) {
            (Self::Count(_), Ok(Some(time))) if Time::is_date(&given) && time <= maturity => {
                "a count, or a date's serial number"
            }
            (Self::Times(_), Ok(Some(time))) if !Time::is_date(&given) && time < maturity => {
                "one date, or the time between many"
            }
            _ => return Ok(dates),
        };
        let reason =
            format!("{given} is ambiguous: it may be {meanings}; give a list of the dates");
        Err(Error::invalid(format!("product.{name}"), reason))
    }

    pub(crate) fn read_monitoring(fields: &Fields) -> Result<Self> {
        if fields.has("monitoring") {
            Self::read(fields, "monitoring")
        } else {
            Ok(Self::Continuous)
        }
    }

    /// The validated times from today on, or `None` if continuous. At zero maturity, a count gives
    /// that many dates today.
    #[doc(hidden)]
    pub fn times(&self, field: &str, maturity: f64) -> Result<Option<Vec<f64>>> {
        let times = match *self {
            Self::Continuous => return Ok(None),
            Self::Count(count) => {
                check::count(field, count as u64, 1, MAX_DATES as u64)?;
                (1..=count).map(|k| maturity * (k as f64 / count as f64)).collect()
            }
            Self::Times(ref times) => {
                // Arithmetic in a user's code can leave the last date a few ulps from the maturity.
                let snap = |&time: &f64| {
                    if (time - maturity).abs() <= SAME_TIME * maturity { maturity } else { time }
                };
                let mut times: Vec<f64> = times.iter().map(snap).collect();
                check::increasing_times_from(-MAX_YEARS, field, &times)?;
                times.split_off(self.past())
            }
        };
        match times.last() {
            Some(last) if *last > maturity => Err(check::after_maturity(field, *last, maturity)),
            _ => Ok(Some(times)),
        }
    }

    /// [`times`](Self::times), with the maturity appended unless it is already the last.
    pub(crate) fn with_maturity(&self, field: &str, maturity: f64) -> Result<Option<Vec<f64>>> {
        Ok(self.times(field, maturity)?.map(|mut times| {
            times.push(maturity);
            times.dedup();
            times
        }))
    }

    pub(crate) fn includes_today(&self, maturity: f64) -> bool {
        match self {
            Self::Continuous => true,
            Self::Count(_) => maturity == 0.0,
            Self::Times(times) => times.get(self.past()) == Some(&0.0),
        }
    }

    /// The number of dates before today.
    pub(crate) fn past(&self) -> usize {
        if let Self::Times(times) = self { times.partition_point(|&time| time < 0.0) } else { 0 }
    }

    /// The number of dates from today on. `usize::MAX` if continuous.
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Continuous => usize::MAX,
            Self::Count(count) => *count,
            Self::Times(times) => times.len() - self.past(),
        }
    }
}

impl From<usize> for Dates {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<Vec<f64>> for Dates {
    fn from(times: Vec<f64>) -> Self {
        Self::Times(times)
    }
}

impl<const N: usize> From<[f64; N]> for Dates {
    fn from(times: [f64; N]) -> Self {
        Self::Times(times.into())
    }
}

impl FromValue for Dates {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let is_count = usize::from_value(value, place).is_ok_and(|count| count <= MAX_DATES);
        match value {
            _ if matches!(value, Value::List(_))
                || (Time::is_date_or_tenor(value) && !is_count) =>
            {
                signed_times(value, place).map(Self::Times)
            }
            _ if value.is_text("continuous") => Ok(Self::Continuous),
            _ => usize::from_value(value, place).map(Self::Count).map_err(|_| {
                place.expected("a count of dates, a list of times, or \"continuous\"", value)
            }),
        }
    }
}
