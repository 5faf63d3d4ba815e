//! Numbers that are valid, but more likely to have been given in the wrong unit.

use crate::check::show;
use crate::market::Curve;

/// The threshold at which a kind of input draws a wrong-unit warning.
#[derive(Debug, Clone, Copy)]
pub enum UnitThreshold {
    /// A decimal whose absolute value is above this was probably given as a percentage.
    Percent(f64),
    /// A time of this many years or more is probably in days or months.
    Days(f64),
}

pub const RATE: UnitThreshold = UnitThreshold::Percent(0.75);
pub const VOL: UnitThreshold = UnitThreshold::Percent(3.0);
/// A variance of 1 means a vol of 100%, but is more likely 1% written as a percentage, which is a vol of 10%.
pub const VARIANCE: UnitThreshold = UnitThreshold::Percent(0.99);
pub const VOL_OF_VOL: UnitThreshold = UnitThreshold::Percent(5.0);
/// For a log jump size. A log jump of -2 takes 86% off the price.
pub const JUMP: UnitThreshold = UnitThreshold::Percent(1.99);
pub const EQUITY_HORIZON: UnitThreshold = UnitThreshold::Days(25.0);
/// Swaps are quoted out to 60 years.
pub const RATE_HORIZON: UnitThreshold = UnitThreshold::Days(61.0);

impl UnitThreshold {
    pub fn warning(self, field: &str, value: f64) -> Option<String> {
        let shown = show(value);
        match self {
            Self::Percent(most) => (value.abs() > most).then(|| {
                let percent = 100.0 * value;
                format!("{field} is {shown}, which means {percent:.0}%; if a percentage was meant, divide it by 100")
            }),
            Self::Days(least) => (value >= least).then(|| {
                format!("{field} is {shown} years; if days or months were meant, give years or a date")
            }),
        }
    }

    /// The warning for the largest of the curves' values.
    pub fn in_curves(self, field: &str, curves: &[Curve]) -> Option<String> {
        let values = curves.iter().flat_map(Curve::values);
        self.warning(field, *values.max_by(|a, b| a.abs().total_cmp(&b.abs()))?)
    }

    /// The warning for the latest of the curves' knots.
    pub fn in_knots(self, field: &str, curves: &[Curve]) -> Option<String> {
        self.warning(field, *curves.iter().flat_map(Curve::knots).max_by(|a, b| a.total_cmp(b))?)
    }
}

/// The warnings for a list of (threshold, field name, value).
pub fn warnings<const N: usize>(fields: [(UnitThreshold, &str, f64); N]) -> Vec<String> {
    fields.into_iter().filter_map(|(suspect, field, value)| suspect.warning(field, value)).collect()
}

/// Warns if a curve's first knot is years after the product's maturity, which suggests times in days or months.
pub fn late_curve_warning(field: &str, curve: &Curve, maturity: f64) -> Option<String> {
    let first = *curve.knots().first()?;
    (first >= 3.0 && first > 2.0 * maturity).then(|| {
        format!("{field} starts at {} years, long after the maturity; if days or months were meant, give years or dates", show(first))
    })
}
