//! Merton's jump-diffusion.

use serde::Serialize;

use super::{Dynamics, Model};
use crate::Result;
use crate::input::{Fields, Kind};
use crate::market::{Curve, Market};
use crate::process::MertonProcess;

/// Black-Scholes for one asset, with jumps that arrive at random and are lognormal in size.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Merton {
    #[serde(flatten, serialize_with = "Market::serialize_single")]
    pub(crate) market: Market,
    #[serde(flatten)]
    pub(crate) process: MertonProcess,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "merton",
    fields: &[Market::FIELDS, &["vol", "jump_intensity", "jump_mean", "jump_vol"]],
    read: |fields| Merton::read(fields).map(Model::from),
};

impl Merton {
    /// A model with no jumps until [`jumps`](Self::jumps) sets them.
    pub fn new(spot: f64, vol: f64, rate: impl Into<Curve>) -> Self {
        let process = MertonProcess { vol, jump_intensity: 0.0, jump_mean: 0.0, jump_vol: 0.0 };
        Self { market: Market::new([spot], Some(rate.into())), process }
    }

    /// Sets how many jumps there are in a year, and the mean and deviation of the log of one.
    pub fn jumps(self, jump_intensity: f64, jump_mean: f64, jump_vol: f64) -> Self {
        Self {
            process: MertonProcess { jump_intensity, jump_mean, jump_vol, ..self.process },
            ..self
        }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<Curve>) -> Self {
        self.market.dividend_yield = dividend_yield.into().into();
        self
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            market: Market::read_single(fields)?,
            process: MertonProcess {
                vol: fields.required("vol")?,
                jump_intensity: fields.required("jump_intensity")?,
                jump_mean: fields.required("jump_mean")?,
                jump_vol: fields.required("jump_vol")?,
            },
        })
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::with_one_process(self.market.clone(), self.process)
    }
}
