//! Range checks on input, and the limits that they enforce.

use crate::{Error, Result};

/// The most assets in a model.
pub const MAX_ASSETS: usize = 1_000;
/// The most dates in a product or a curve, and the most time steps that a method may ask for.
pub const MAX_DATES: usize = 100_000;
/// The most time steps in a path, which has both the product's dates and the model's.
pub const MAX_STEPS: usize = 2 * MAX_DATES;
/// The most normals in one path. A worker holds a row of 2 kB for each.
pub const MAX_DIMENSION: usize = 1 << 18;
/// The most paths in a run: about a year of one core on the simplest job.
pub const MAX_PATHS: u64 = 1_000_000_000_000_000;
/// The latest time, in years.
pub const MAX_YEARS: f64 = 1_000.0;
/// The largest amount of money. Its square has to be summed without overflow.
pub const MAX_AMOUNT: f64 = 1e100;
/// The largest rate or volatility, 10,000% a year.
pub const MAX_RATE: f64 = 100.0;

/// The relative tolerance within which two times differ only by rounding, as a third of 0.3 does from 0.1.
pub const SAME_TIME: f64 = 1e-12;

/// Accepts a number from `low` to `high`, and so never NaN.
pub fn between(field: &str, value: f64, low: f64, high: f64) -> Result<()> {
    let bound = match value {
        _ if (low..=high).contains(&value) => return Ok(()),
        _ if !value.is_finite() => "a finite number".to_owned(),
        _ if value < low => format!("at least {}", show(low)),
        _ => format!("at most {}", show(high)),
    };
    Err(Error::invalid(field, format!("must be {bound}, got {}", show(value))))
}

/// Accepts a number above 0 and at most `high`.
pub fn positive(field: &str, value: f64, high: f64) -> Result<()> {
    if value <= 0.0 {
        return Err(Error::invalid(field, format!("must be above 0, got {}", show(value))));
    }
    between(field, value, 0.0, high)
}

/// Accepts a whole number from `low` to `high`.
pub fn count(field: &str, value: u64, low: u64, high: u64) -> Result<()> {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(field, format!("must be from {low} to {high}, got {value}")))
}

/// Accepts an amount of money of either sign.
pub fn amount(field: &str, value: f64) -> Result<()> {
    between(field, value, -MAX_AMOUNT, MAX_AMOUNT)
}

/// Accepts a time from today on.
pub fn time(field: &str, value: f64) -> Result<()> {
    between(field, value, 0.0, MAX_YEARS)
}

/// Accepts a product's maturity, and a payment that is not before it.
pub fn maturity(maturity: f64, payment: Option<f64>) -> Result<()> {
    time("product.maturity", maturity)?;
    match payment {
        Some(payment) if payment < maturity => {
            let reason = format!("{} is before the maturity, {}", when(payment), when(maturity));
            Err(Error::invalid("product.payment", reason))
        }
        _ => payment.map_or(Ok(()), |payment| time("product.payment", payment)),
    }
}

/// The error for a product's date that is after its maturity.
pub fn after_maturity(field: &str, time: f64, maturity: f64) -> Error {
    Error::invalid(field, format!("{} is after the maturity, {}", when(time), when(maturity)))
}

/// Accepts up to [`MAX_DATES`] times that are [`increasing`].
pub fn increasing_times(field: &str, times: &[f64]) -> Result<()> {
    increasing_times_from(0.0, field, times)
}

/// Like [`increasing_times`], but from `earliest`, which may be before today.
pub fn increasing_times_from(earliest: f64, field: &str, times: &[f64]) -> Result<()> {
    if times.len() > MAX_DATES {
        let reason = format!("must have at most {MAX_DATES} times, got {}", times.len());
        return Err(Error::invalid(field, reason));
    }
    increasing_from(earliest, field, times)
}

/// Accepts times from today on, each later than the one before.
pub fn increasing(field: &str, times: &[f64]) -> Result<()> {
    increasing_from(0.0, field, times)
}

fn increasing_from(earliest: f64, field: &str, times: &[f64]) -> Result<()> {
    times.iter().try_for_each(|&value| between(field, value, earliest, MAX_YEARS))?;
    match times.windows(2).find(|pair| pair[0] >= pair[1]) {
        Some(pair) => {
            let reason = format!("must increase, but {} follows {}", when(pair[1]), when(pair[0]));
            Err(Error::invalid(field, reason))
        }
        None => Ok(()),
    }
}

/// Formats a number for a message: as a plain decimal, or in scientific notation if it is very large or small.
pub fn show(value: f64) -> String {
    if value == 0.0 || (1e-6..1e12).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A time for a message, as `time 0.25`. In a job that has dates,
/// [`Calendar::with_dates`](super::Calendar::with_dates) then puts the date in its place.
pub fn when(time: f64) -> String {
    format!("time {}", show(time + 0.0))
}
