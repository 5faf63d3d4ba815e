//! The Cox-Ingersoll-Ross short rate.

use pathfold_input::{Fields, Kind};
use serde::Serialize;

use super::{Dynamics, Model};
use crate::Result;
use crate::market::Market;
use crate::process::CirProcess;

/// A random short rate: dr = kappa (theta - r) dt + vol sqrt(r) dW. The Feller condition need not
/// hold. The underlying is the rate itself, and cash flows are discounted along each path.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Cir {
    pub(crate) r0: f64,
    #[serde(flatten)]
    pub(crate) process: CirProcess,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "cir",
    fields: &[&["r0", "kappa", "theta", "vol"]],
    read: |fields| Cir::read(fields).map(Model::from),
};

impl Cir {
    /// A rate that starts at `r0` and reverts at speed `kappa` to `theta`.
    pub fn new(r0: f64, kappa: f64, theta: f64, vol: f64) -> Self {
        Self { r0, process: CirProcess { kappa, theta, vol } }
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self::new(
            fields.required("r0")?,
            fields.required("kappa")?,
            fields.required("theta")?,
            fields.required("vol")?,
        ))
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_one_process(Market::new([self.r0], None), self.process)
    }
}
