//! Heston's stochastic volatility model.

use serde::Serialize;

use super::{Dynamics, Model};
use crate::Result;
use crate::input::{Fields, Kind};
use crate::market::{Curve, Market};
use crate::process::HestonProcess;

/// One asset whose variance V is random: dV = kappa (theta - V) dt + xi sqrt(V) dW, where W has
/// correlation rho with the price's Brownian motion. The Feller condition need not hold.
///
/// ```
/// # use pathfold_core::model::Heston;
/// let model = Heston::new(100.0, 0.04, 0.05).reversion(5.0, 0.04).vol_of_vol(0.25, -0.5);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Heston {
    #[serde(flatten, serialize_with = "Market::serialize_single")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) process: HestonProcess,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "heston",
    fields: &[Market::FIELDS, &["v0", "kappa", "theta", "xi", "rho"]],
    read: |fields| Heston::read(fields).map(Model::from),
};

impl Heston {
    /// A model whose variance stays at `v0` until the methods below set it moving.
    pub fn new(spot: f64, v0: f64, rate: impl Into<Curve>) -> Self {
        let process = HestonProcess { v0, kappa: 0.0, theta: v0, xi: 0.0, rho: 0.0 };
        Self { market: Market::new([spot], Some(rate.into())), process }
    }

    /// Draws the variance at speed `kappa` towards `theta`.
    pub fn reversion(self, kappa: f64, theta: f64) -> Self {
        Self { process: HestonProcess { kappa, theta, ..self.process }, ..self }
    }

    /// Gives the variance the volatility `xi`, with correlation `rho` to the price.
    pub fn vol_of_vol(self, xi: f64, rho: f64) -> Self {
        Self { process: HestonProcess { xi, rho, ..self.process }, ..self }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<Curve>) -> Self {
        self.market.dividend_yield = dividend_yield.into().into();
        self
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            market: Market::read_single(fields)?,
            process: HestonProcess {
                v0: fields.required("v0")?,
                kappa: fields.required("kappa")?,
                theta: fields.required("theta")?,
                xi: fields.required("xi")?,
                rho: fields.required("rho")?,
            },
        })
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_one_process(self.market.clone(), self.process)
    }
}
