//! A number with an error bar.

use std::fmt;

use serde::Serialize;

/// A simulated quantity and its standard error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// The standard deviation of the estimate over seeds.
    pub std_error: f64,
    /// An allowance for the error that more paths would not remove, such as that of time steps.
    #[serde(skip_serializing_if = "is_zero")]
    pub bias: f64,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Estimate {
    #[doc(hidden)]
    pub fn new(value: f64, std_error: f64) -> Self {
        Self { value, std_error, bias: 0.0 }
    }

    /// The standard error and the bias together, which is what is shown after the ±.
    #[doc(hidden)]
    pub fn total_error(&self) -> f64 {
        self.std_error + self.bias
    }

    /// A number, shown down to the second digit of the error.
    #[doc(hidden)]
    pub fn rounded(&self, number: f64) -> String {
        let resolution = self.total_error().max(1e-10 * self.value.abs());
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

/// The value and its total error, rounded to the error's second digit, as in `7.0229 ± 0.0011`.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} ± {}", self.rounded(self.value), self.rounded(self.total_error())))
    }
}
