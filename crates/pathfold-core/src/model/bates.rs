//! Bates's model.

use pathfold_input::Kind;
use serde::Serialize;

use super::columns::{Columns, Parameters};
use super::market_methods::market_methods;
use super::{Dynamics, Model};
use crate::Result;
use crate::market::{Curve, Market};
use crate::process::{BatesProcess, HestonProcess, Jumps};

/// The random variance of [`Heston`](super::Heston), with the jumps of [`Merton`](super::Merton).
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Bates {
    #[serde(flatten, serialize_with = "Market::serialize_briefly")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) processes: Columns<BatesProcess>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "bates",
    fields: &[Market::FIELDS, BatesProcess::NAMES, Market::BASKET_FIELDS],
    read: |fields| {
        let market = Market::read_basket(fields)?;
        Ok(Bates { processes: Columns::read(fields, market.spots.len())?, market }.into())
    },
};

impl Bates {
    /// One asset, with a constant variance and no jumps until the methods below set them.
    pub fn new(spot: f64, v0: f64, rate: impl Into<Curve>) -> Self {
        Self { market: Market::new([], Some(rate.into())), processes: Columns(Vec::new()) }
            .and_asset(spot, v0)
    }

    /// Adds an asset as in [`new`](Self::new). The parameter setters apply to the last asset added.
    pub fn and_asset(mut self, spot: f64, v0: f64) -> Self {
        self.market.add_asset(spot);
        self.processes
            .0
            .push(BatesProcess { heston: HestonProcess::constant(v0), jumps: Jumps::default() });
        self
    }

    /// Sets the variance's mean-reversion speed `kappa` and long-run level `theta`.
    pub fn reversion(mut self, kappa: f64, theta: f64) -> Self {
        self.processes.edit_last(|last| (last.heston.kappa, last.heston.theta) = (kappa, theta));
        self
    }

    /// Gives the variance the volatility `xi`, with correlation `rho` to the price.
    pub fn vol_of_vol(mut self, xi: f64, rho: f64) -> Self {
        self.processes.edit_last(|last| (last.heston.xi, last.heston.rho) = (xi, rho));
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
