//! A user's own stochastic differential equation.

use super::Dynamics;
use crate::Result;
use crate::market::{Curve, Market};
use crate::process::SdeProcess;

/// One quantity that follows dS = drift(S, t) dt + diffusion(S, t) dW. It has no serde form.
///
/// The functions are called on whatever values the scheme reaches, which may be below 0. Functions
/// that are simple enough are vectorized, and give the same result on every machine.
#[derive(Debug, Clone, PartialEq)]
pub struct Sde {
    pub(super) market: Market,
    process: SdeProcess,
}

impl Sde {
    /// The equation that starts at `spot`. The `rate` only discounts: it is not part of the drift.
    pub fn new(
        spot: f64,
        rate: impl Into<Curve>,
        drift: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
        diffusion: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            market: Market::new([spot], Some(rate.into())),
            process: SdeProcess::new(drift, diffusion),
        }
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_one_process(self.market.clone(), self.process.clone())
    }
}
