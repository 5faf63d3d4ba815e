//! The sizes of bumps, as a user sets them.

use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::{Result, check};

/// Finite-difference bump sizes. A size left as `None` is scaled to how far the level moves by maturity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bumps {
    /// The relative bump of each spot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spot: Option<f64>,
    /// The absolute bump of each vol.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vol: Option<f64>,
    /// The absolute bump of the rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<f64>,
    /// The time bump for both thetas, in years. It is capped at a tenth of the time to the next relevant date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maturity: Option<f64>,
}

impl Bumps {
    /// Bumps that are all left to the engine.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`spot`](#structfield.spot).
    pub fn spot(self, share: f64) -> Self {
        Self { spot: Some(share), ..self }
    }

    /// Sets [`vol`](#structfield.vol).
    pub fn vol(self, size: f64) -> Self {
        Self { vol: Some(size), ..self }
    }

    /// Sets [`rate`](#structfield.rate).
    pub fn rate(self, size: f64) -> Self {
        Self { rate: Some(size), ..self }
    }

    /// Sets [`maturity`](#structfield.maturity).
    pub fn maturity(self, years: f64) -> Self {
        Self { maturity: Some(years), ..self }
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        // Smaller bumps would leave only rounding error.
        let sizes = [
            ("spot", self.spot),
            ("vol", self.vol),
            ("rate", self.rate),
            ("maturity", self.maturity),
        ];
        sizes.into_iter().try_for_each(|(name, size)| {
            check::between(&format!("method.bumps.{name}"), size.unwrap_or(0.1), 1e-6, 0.25)
        })
    }
}

impl FromValue for Bumps {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["spot", "vol", "rate", "maturity"])?;
        Ok(Self {
            spot: fields.optional("spot")?,
            vol: fields.optional("vol")?,
            rate: fields.optional("rate")?,
            maturity: fields.optional("maturity")?,
        })
    }
}
