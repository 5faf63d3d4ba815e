//! What a run's moments say.

use std::fmt;

use serde::Serialize;

use super::Moments;
use super::moments::ByGroup;
use crate::{Error, Result};

/// A simulated quantity and its standard error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// The standard deviation of the estimate over seeds.
    pub std_error: f64,
}

impl Estimate {
    #[doc(hidden)]
    pub fn new(value: f64, std_error: f64) -> Self {
        Self { value, std_error }
    }

    /// A number, shown down to the second digit of the error.
    #[doc(hidden)]
    pub fn rounded(&self, number: f64) -> String {
        let resolution = self.std_error.max(1e-10 * self.value.abs());
        if resolution == 0.0 || number == 0.0 {
            return number.to_string();
        }
        let place = |x: f64| libm::log10(x.abs()).floor() as i64;
        let decimals = 1 - place(resolution);
        if (-10..=10).contains(&decimals) {
            return format!("{number:.*}", decimals.max(0) as usize);
        }
        format!("{number:.*e}", (place(number) + decimals).clamp(0, 16) as usize)
    }
}

/// Both numbers to the digits that the error allows, as in `7.0229 ± 0.0011`.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} ± {}", self.rounded(self.value), self.rounded(self.std_error)))
    }
}

/// A reason not to trust an error bar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// Every path gave the same value, though others are possible.
    NoSpread,
    /// A handful of paths carries most of the variance.
    FewPaths,
}

/// The outcome of a run for one claim.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    pub mean: Estimate,
    /// The degrees of freedom of the standard error.
    pub freedom: u64,
    pub samples: u64,
    pub doubt: Option<Doubt>,
}

impl Summary {
    pub fn of(moments: &Moments, is_certain: bool) -> Result<Self> {
        let samples = moments.count();
        let squares = moments.centred_products(0, 0);
        let total: f64 = squares.iter().sum();
        if !(total + moments.mean(0)).is_finite() {
            return Err(not_finite());
        }
        let freedom = samples - 1;
        let std_error = (total.max(0.0) / freedom as f64 / samples as f64).sqrt();
        let doubt = if is_certain { None } else { Doubt::about(&squares) };
        Ok(Self { mean: Estimate::new(moments.mean(0), std_error), freedom, samples, doubt })
    }
}

impl Doubt {
    /// The fewest groups, of 32, over which the variance must in effect be spread. Below it the
    /// variance is itself uncertain by about a third or more.
    const FEWEST_GROUPS: f64 = 8.0;

    fn about(squares: &ByGroup) -> Option<Self> {
        let total: f64 = squares.iter().sum();
        let concentration: f64 = squares.iter().map(|part| (part / total) * (part / total)).sum();
        if total <= 0.0 {
            Some(Self::NoSpread)
        } else {
            (concentration * Self::FEWEST_GROUPS > 1.0).then_some(Self::FewPaths)
        }
    }
}

/// The error for a simulation that left the range of `f64`.
pub fn not_finite() -> Error {
    let reason = "a simulated value overflowed or is not a number; check the sizes of spot, vol, rate and maturity";
    Error::invalid("model", reason)
}
