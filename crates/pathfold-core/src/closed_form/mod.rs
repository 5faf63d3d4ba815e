//! Prices that have a formula. They serve as control variates and as references for tests.

mod cir;
mod extremes;
mod heston;
mod lognormal;
mod merton;
mod smile;

pub use lognormal::{ExactGreeks, LognormalLevel, greeks};
pub(crate) use smile::Strip;

use crate::contract::{Payoff, PayoffShape};
use crate::model::{Dynamics, Model};
use crate::path::{Composite, Underlying};
use crate::process::{BatesProcess, Jumps, Scheme};
use crate::product::{Asian, Barrier, Digital, European, Lookback, ZeroCouponBond};
use crate::{Error, Result};

/// A product that has a formula under some models.
#[doc(hidden)]
pub trait Formula: Payoff {
    /// The price with no payment delay, or `None` if there is no formula under this model.
    /// The product and the model must have been checked.
    fn formula(&self, model: &Model, dynamics: &Dynamics) -> Option<f64>;

    /// The price, after checking the input.
    fn closed_form(&self, model: &Model) -> Result<f64> {
        let dynamics = model.dynamics()?;
        dynamics.market.correlation_root()?;
        let schedule = self.schedule()?;
        schedule.check(&dynamics)?;
        let (due, paid) = (schedule.maturity(), schedule.final_payment());
        let market = &dynamics.market;
        let delay = if paid > due { market.discount(paid) / market.discount(due) } else { 1.0 };
        let price = self.formula(model, &dynamics).filter(|_| paid == due || !self.pays_early());
        price.map(|price| price * delay).filter(|price| price.is_finite()).ok_or_else(unknown)
    }

    /// Whether part of the value is paid before maturity, so that a payment delay does not apply to the whole price.
    fn pays_early(&self) -> bool {
        false
    }
}

/// The error for a job that has no formula.
pub fn unknown() -> Error {
    Error::invalid("product", "has no closed form under this model")
}

fn lognormal<'a>(model: &'a Dynamics, underlying: &Underlying) -> Option<LognormalLevel<'a>> {
    LognormalLevel::new(model.lognormal_law(Scheme::Exact)?, underlying)
}

impl Formula for European {
    fn formula(&self, model: &Model, dynamics: &Dynamics) -> Option<f64> {
        let (option, spots) = (&self.0, dynamics.spots());
        let market = &dynamics.market;
        let is_plain = spots == [Composite::new(&option.underlying, spots).today()]
            && market.dividends.is_empty()
            && market.asset(0).drift_per_vol == 0.0;
        match model {
            Model::Heston(model) if is_plain => {
                let process =
                    BatesProcess { heston: model.processes.0[0], jumps: Jumps::default() };
                heston::european(market, &process, option)
            }
            Model::Bates(model) if is_plain => {
                heston::european(market, &model.processes.0[0], option)
            }
            Model::Merton(model) if is_plain => {
                Some(merton::european(market, &model.processes.0[0], option))
            }
            _ => lognormal(dynamics, &option.underlying)?.european(option),
        }
    }
}

impl Formula for Digital {
    fn formula(&self, _: &Model, dynamics: &Dynamics) -> Option<f64> {
        lognormal(dynamics, &self.vanilla.underlying)?
            .at_maturity(&self.vanilla, PayoffShape::Step(self.cash))
    }
}

impl Formula for Asian {
    fn formula(&self, _: &Model, dynamics: &Dynamics) -> Option<f64> {
        lognormal(dynamics, &self.underlying)?.geometric_asian(self)
    }
}

impl Formula for Barrier {
    fn formula(&self, _: &Model, dynamics: &Dynamics) -> Option<f64> {
        extremes::barrier(&lognormal(dynamics, &self.vanilla.underlying)?, self)
    }

    fn pays_early(&self) -> bool {
        self.pays_at_hit()
    }
}

impl Formula for Lookback {
    fn formula(&self, _: &Model, dynamics: &Dynamics) -> Option<f64> {
        extremes::lookback(&lognormal(dynamics, &self.underlying)?, self)
    }
}

impl Formula for ZeroCouponBond {
    fn formula(&self, model: &Model, dynamics: &Dynamics) -> Option<f64> {
        let paid = self.payment.unwrap_or(self.maturity);
        Some(match model {
            Model::Cir(model) => cir::bond(model.r0, &model.process, paid),
            _ => dynamics.market.discount(paid),
        })
    }
}
