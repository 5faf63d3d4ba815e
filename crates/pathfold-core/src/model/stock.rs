//! What every model of one asset has.

use serde::Serialize;

use crate::Result;
use crate::check::{self, MAX_AMOUNT, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::Fields;
use crate::market::Curve;
use crate::path::Grid;

pub const STOCK_FIELDS: &[&str] = &["spot", "rate", "dividend_yield"];

/// A price, and the rates that fix its forward.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Stock {
    pub spot: f64,
    pub rate: Curve,
    pub dividend_yield: Curve,
}

impl Stock {
    pub fn new(spot: f64, rate: Curve) -> Self {
        Self { spot, rate, dividend_yield: Curve::default() }
    }

    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            spot: fields.required("spot")?,
            rate: fields.required("rate")?,
            dividend_yield: fields.or_default("dividend_yield")?,
        })
    }

    pub fn check(&self) -> Result<()> {
        check::positive("model.spot", self.spot, MAX_AMOUNT)?;
        self.rate.check("model.rate", -MAX_RATE, MAX_RATE)?;
        self.dividend_yield.check("model.dividend_yield", -MAX_RATE, MAX_RATE)
    }

    pub fn bump(&mut self, parameter: Parameter, size: f64) -> Option<()> {
        match parameter {
            Parameter::Spot(_) => self.spot += size,
            Parameter::Rate => self.rate = self.rate.shifted(size),
            Parameter::Time(_) => {
                self.rate = self.rate.rolled(size);
                self.dividend_yield = self.dividend_yield.rolled(size);
            }
            Parameter::Vol(_) => return None,
        }
        Some(())
    }

    pub fn spots(&self) -> &[f64] {
        std::slice::from_ref(&self.spot)
    }

    pub fn carry(&self) -> Vec<&Curve> {
        vec![&self.rate, &self.dividend_yield]
    }

    /// The log of the ratio of the forward prices for two times.
    pub fn growth(&self, start: f64, end: f64) -> f64 {
        self.rate.integral(start, end) - self.dividend_yield.integral(start, end)
    }

    pub fn forward(&self, time: f64) -> f64 {
        self.spot * libm::exp(self.growth(0.0, time))
    }

    /// [`growth`](Self::growth) over each step.
    pub fn growths(&self, grid: &Grid) -> Vec<f64> {
        grid.spans().map(|(start, end)| self.growth(start, end)).collect()
    }
}
