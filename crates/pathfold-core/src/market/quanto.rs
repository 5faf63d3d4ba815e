//! Assets in another currency.

use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use super::{Curve, Form};
use crate::Result;
use crate::check::{self, MAX_RATE};

/// Says that an asset is in another currency, and is paid one for one. Its drift is then
/// `rate` - yield - `correlation` × vol × `fx_vol`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Quanto {
    pub(super) rate: Curve,
    pub(super) fx_vol: f64,
    correlation: f64,
}

impl Quanto {
    /// The rate is that of the asset's currency. The correlation is the asset's with the exchange
    /// rate, in the payment's currency per unit of the asset's.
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
