//! The Black-Scholes model.

use std::sync::Arc;

use pathfold_input::{Fields, Kind};
use serde::Serialize;

use super::market_methods::market_methods;
use super::{Dynamics, Model};
use crate::Result;
use crate::check::MAX_RATE;
use crate::market::{Correlation, Curve, Form, Market, PerAsset};
use crate::process::{BlackScholesProcess, Process};

/// Lognormal prices, for one asset or for several that are correlated:
/// dS = (rate - dividend_yield) S dt + vol S dW.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BlackScholes {
    #[serde(flatten, serialize_with = "Market::serialize_listed")]
    pub(super) market: Market,
    pub(super) vol: PerAsset,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "black_scholes",
    fields: &[Market::FIELDS, &["vol"], Market::BASKET_FIELDS],
    read: |fields| BlackScholes::read(fields).map(Model::from),
};

impl BlackScholes {
    /// One asset.
    pub fn new(spot: f64, vol: impl Into<Curve>, rate: impl Into<Curve>) -> Self {
        Self { market: Market::new([spot], Some(rate.into())), vol: vol.into().into() }
    }

    /// Several assets, up to 1,000.
    pub fn basket(
        spots: impl Into<Vec<f64>>,
        vol: impl Into<PerAsset>,
        rate: impl Into<Curve>,
        correlation: impl Into<Correlation>,
    ) -> Self {
        let market = Market::new(spots, Some(rate.into()));
        Self { market: Market { correlation: Some(correlation.into()), ..market }, vol: vol.into() }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<PerAsset>) -> Self {
        self.market.dividend_yield = dividend_yield.into();
        self
    }

    market_methods!();

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self { market: Market::read_basket(fields)?, vol: fields.required("vol")? })
    }

    pub(crate) fn dynamics(&self) -> Result<Dynamics> {
        self.vol.check("model.vol", self.market.spots.len(), Form::OF_VOLS, [0.0, MAX_RATE])?;
        let process =
            |vol: &Curve| Arc::new(BlackScholesProcess { vol: vol.clone() }) as Arc<dyn Process>;
        Dynamics::new(self.market.clone(), self.vol.curves().iter().map(process).collect())
    }
}
