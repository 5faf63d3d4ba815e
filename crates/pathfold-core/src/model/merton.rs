//! Merton's jump-diffusion.

use pathfold_input::Kind;
use serde::Serialize;

use super::columns::{Columns, Parameters};
use super::market_methods::market_methods;
use super::{Dynamics, Model};
use crate::Result;
use crate::market::{Curve, Market};
use crate::process::{Jumps, MertonProcess};

/// Black-Scholes with Poisson jumps of lognormal size. Each asset jumps independently.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Merton {
    #[serde(flatten, serialize_with = "Market::serialize_briefly")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) processes: Columns<MertonProcess>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "merton",
    fields: &[Market::FIELDS, MertonProcess::NAMES, Market::BASKET_FIELDS],
    read: |fields| {
        let market = Market::read_basket(fields)?;
        Ok(Merton { processes: Columns::read(fields, market.spots.len())?, market }.into())
    },
};

impl Merton {
    /// One asset, with no jumps until [`jumps`](Self::jumps) sets them.
    pub fn new(spot: f64, vol: f64, rate: impl Into<Curve>) -> Self {
        Self { market: Market::new([], Some(rate.into())), processes: Columns(Vec::new()) }
            .and_asset(spot, vol)
    }

    /// Adds an asset as in [`new`](Self::new). The parameter setters apply to the last asset added.
    pub fn and_asset(mut self, spot: f64, vol: f64) -> Self {
        self.market.add_asset(spot);
        self.processes.0.push(MertonProcess { vol, jumps: Jumps::default() });
        self
    }

    /// Sets the expected number of jumps a year, and the mean and standard deviation of the log jump size.
    pub fn jumps(mut self, jump_intensity: f64, jump_mean: f64, jump_vol: f64) -> Self {
        self.processes.edit_last(|last| {
            last.jumps = Jumps { intensity: jump_intensity, mean: jump_mean, vol: jump_vol }
        });
        self
    }

    market_methods!(asset by asset);

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_processes(self.market.clone(), self.processes.0.iter().copied())
    }
}
