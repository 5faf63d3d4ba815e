//! What pricing gives back.

use std::fmt;

use serde::Serialize;

use crate::Method;

/// A price with its error bar. Its serde form is the result of the job format.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Valuation {
    /// The job's label.
    pub id: Option<String>,
    /// The present value of one unit.
    pub price: f64,
    /// The standard deviation of the price over seeds.
    pub std_error: f64,
    /// The confidence interval, low end first.
    pub ci: [f64; 2],
    /// How many paths made the price.
    pub paths: u64,
    /// The method that ran, with every choice made.
    pub method: Method,
    /// Reasons to look twice at the result.
    pub warnings: Vec<String>,
}

/// The price to the digits that its error allows, as in `7.0229 ± 0.0011`.
impl fmt::Display for Valuation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::Estimate::new(self.price, self.std_error).to_string())
    }
}
