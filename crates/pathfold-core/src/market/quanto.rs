//! Assets in another currency.

use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use super::{Curve, Form};
use crate::Result;
use crate::check::{self, MAX_RATE};

/// Marks an asset as quoted in a foreign currency and paid at a fixed exchange rate of 1. Its drift
/// is then `rate` - yield - `correlation` × vol × `fx_vol`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Quanto {
    pub(super) rate: Curve,
    pub(super) fx_vol: f64,
    correlation: f64,
}

impl Quanto {
    /// `rate` is the interest rate of the asset's currency. `correlation` is between the asset and
    /// the exchange rate, quoted in the payment currency per unit of the asset's currency.
    pub fn new(rate: impl Into<Curve>, fx_vol: f64, correlation: f64) -> Self {
        Self { rate: rate.into(), fx_vol, correlation }
    }

    pub(super) fn drift_per_vol(&self) -> f64 {
        -self.correlation * self.fx_vol
    }

    pub(super) fn check(&self) -> Result<()> {
        self.rate.check("model.quanto.rate", Form::OF_RATES, -MAX_RATE, MAX_RATE)?;
        check::between("model.quanto.fx_vol", self.fx_vol, 0.0, MAX_RATE)?;
        check::between("model.quanto.correlation", self.correlation, -1.0, 1.0)
    }
}

impl FromValue for Quanto {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["rate", "fx_vol", "correlation"])?;
        Ok(Self {
            rate: fields.required("rate")?,
            fx_vol: fields.required("fx_vol")?,
            correlation: fields.required("correlation")?,
        })
    }
}
