//! Cash dividends.

use pathfold_input::{Fields, FromValue, Place, SignedTime, Value};
use serde::Serialize;

use crate::Result;
use crate::check::{self, MAX_AMOUNT, MAX_YEARS, SAME_TIME};

/// A cash dividend: at `time` the asset's price drops by `amount`, but not below 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Dividend {
    pub time: f64,
    pub amount: f64,
    pub asset: usize,
}

impl Dividend {
    /// The last cum-dividend price is observed at `time * (1 - EVE)`.
    pub const EVE: f64 = 1e-9;

    /// Reads the model's future dividends. The spot is already ex any dividend dated today.
    pub fn read_coming(fields: &Fields) -> Result<Vec<Self>> {
        let mut dividends: Vec<Self> = fields.or_default("dividends")?;
        dividends.retain(|dividend| !(-MAX_YEARS..=0.0).contains(&dividend.time));
        Ok(dividends)
    }

    pub fn check(&self, assets: usize) -> Result<()> {
        check::positive("model.dividends.time", self.time, MAX_YEARS)?;
        check::between("model.dividends.amount", self.amount, 0.0, MAX_AMOUNT)?;
        check::count("model.dividends.asset", self.asset as u64, 0, assets as u64 - 1)
    }

    pub fn is_paid_by(&self, time: f64) -> bool {
        self.time * (1.0 - SAME_TIME) <= time
    }

    /// The ends of a step that holds only the price drop, too short for anything else to happen. No
    /// Brownian bridge then spans the drop, and an American can exercise just before it.
    pub fn breakpoints(&self) -> [f64; 2] {
        [self.time * (1.0 - Self::EVE), self.time]
    }
}

impl FromValue for Dividend {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["time", "amount", "asset"])?;
        Ok(Self {
            time: fields.required::<SignedTime>("time")?.0,
            amount: fields.required("amount")?,
            asset: fields.or_default("asset")?,
        })
    }
}
