//! The variance gamma model of Madan, Carr and Chang (1998).

use pathfold_input::{Fields, Kind};
use serde::Serialize;

use super::{Dynamics, Model};
use crate::Result;
use crate::market::{Curve, Market};
use crate::process::VarianceGammaProcess;

/// One asset whose log-return is a Brownian motion, with drift `theta`, run on a random clock.
/// The clock's increments are gamma distributed, with mean t and variance `nu` t.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct VarianceGamma {
    #[serde(flatten, serialize_with = "Market::serialize_briefly")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) process: VarianceGammaProcess,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "variance_gamma",
    fields: &[Market::FIELDS, &["vol", "nu", "theta"]],
    read: |fields| VarianceGamma::read(fields).map(Model::from),
};

impl VarianceGamma {
    /// The model with these parameters. `nu` (`theta` + `vol`^2 / 2) must be below 1.
    pub fn new(spot: f64, vol: f64, rate: impl Into<Curve>, nu: f64, theta: f64) -> Self {
        let process = VarianceGammaProcess { vol, nu, theta };
        Self { market: Market::new([spot], Some(rate.into())), process }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<Curve>) -> Self {
        self.market.dividend_yield = dividend_yield.into().into();
        self
    }

    /// Marks the spot as a futures price, which has no drift and is held fixed in rho.
    pub fn future(mut self) -> Self {
        self.market.future = vec![true];
        self
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            market: Market::read_single(fields)?,
            process: VarianceGammaProcess {
                vol: fields.required("vol")?,
                nu: fields.required("nu")?,
                theta: fields.required("theta")?,
            },
        })
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_one_process(self.market.clone(), self.process)
    }
}
