//! Heston's stochastic volatility model.

use pathfold_input::Kind;
use serde::Serialize;

use super::columns::{Columns, Parameters};
use super::market_methods::market_methods;
use super::{Dynamics, Model};
use crate::Result;
use crate::market::{Curve, Market};
use crate::process::HestonProcess;

/// Assets whose variance V is random: dV = kappa (theta - V) dt + xi sqrt(V) dW, where W has
/// correlation rho with the price's Brownian motion. The Feller condition need not hold.
///
/// ```
/// # use pathfold_core::model::Heston;
/// let one = Heston::new(100.0, 0.04, 0.05).reversion(5.0, 0.04).vol_of_vol(0.25, -0.5);
/// let two = one.and_asset(50.0, 0.09).reversion(2.0, 0.06).vol_of_vol(0.5, -0.7).correlation(0.6);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Heston {
    #[serde(flatten, serialize_with = "Market::serialize_briefly")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) processes: Columns<HestonProcess>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "heston",
    fields: &[Market::FIELDS, HestonProcess::NAMES, Market::BASKET_FIELDS],
    read: |fields| {
        let market = Market::read_basket(fields)?;
        Ok(Heston { processes: Columns::read(fields, market.spots.len())?, market }.into())
    },
};

impl Heston {
    /// One asset, whose variance stays at `v0` until the methods below set its dynamics.
    pub fn new(spot: f64, v0: f64, rate: impl Into<Curve>) -> Self {
        Self { market: Market::new([], Some(rate.into())), processes: Columns(Vec::new()) }
            .and_asset(spot, v0)
    }

    /// Adds an asset as in [`new`](Self::new). The parameter setters apply to the last asset added.
    pub fn and_asset(mut self, spot: f64, v0: f64) -> Self {
        self.market.add_asset(spot);
        self.processes.0.push(HestonProcess::constant(v0));
        self
    }

    /// Sets the variance's mean-reversion speed `kappa` and long-run level `theta`.
    pub fn reversion(mut self, kappa: f64, theta: f64) -> Self {
        self.processes.edit_last(|last| (last.kappa, last.theta) = (kappa, theta));
        self
    }

    /// Gives the variance the volatility `xi`, with correlation `rho` to the price.
    pub fn vol_of_vol(mut self, xi: f64, rho: f64) -> Self {
        self.processes.edit_last(|last| (last.xi, last.rho) = (xi, rho));
        self
    }

    market_methods!(asset by asset);

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_processes(self.market.clone(), self.processes.0.iter().copied())
    }
}
