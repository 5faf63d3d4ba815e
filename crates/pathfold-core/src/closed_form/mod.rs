//! Prices that have a formula. They serve as controls and as references for tests.

mod black;
mod cir;
mod extremes;
mod heston;
mod lognormal;
mod merton;

pub use black::{black, score};
pub use lognormal::{ExactGreeks, LognormalLevel, greeks};

use crate::model::{Dynamics, Model};
use crate::path::{Level, Underlying};
use crate::payoff::{Asian, Barrier, Digital, European, Lookback, Profile, ZeroCouponBond};
use crate::{Error, Payoff, Result};

/// A product that has a formula under some models.
pub trait Formula: Payoff {
    /// `None` if there is no formula under this model. Both must have been checked.
    fn formula(&self, model: &Model) -> Option<f64>;

    /// The price, after checking the input.
    fn closed_form(&self, model: &Model) -> Result<f64> {
        model.dynamics().check()?;
        model.dynamics().correlation()?.factor(model.dynamics().assets())?;
        self.schedule()?.check(model.dynamics())?;
        self.formula(model).filter(|price| price.is_finite()).ok_or_else(unknown)
    }
}

/// The error for a job that has no formula.
pub fn unknown() -> Error {
    Error::invalid("product", "has no closed form under this model")
}

fn lognormal<'a>(model: &'a Model, underlying: &Underlying) -> Option<LognormalLevel<'a>> {
    LognormalLevel::new(model.dynamics().as_lognormal(crate::model::Scheme::Exact)?, underlying)
}

impl Formula for European {
    fn formula(&self, model: &Model) -> Option<f64> {
        let today = |model: &dyn Dynamics| Level::new(&self.0.underlying, model.spots()).today();
        let is_plain = today(model.dynamics()) == model.dynamics().spots()[0];
        match model {
            Model::Heston(heston) if is_plain => heston::european(heston, &self.0),
            Model::Merton(merton) if is_plain => Some(merton::european(merton, &self.0)),
            _ => lognormal(model, &self.0.underlying)?.european(&self.0),
        }
    }
}

impl Formula for Digital {
    fn formula(&self, model: &Model) -> Option<f64> {
        lognormal(model, &self.vanilla.underlying)?
            .at_maturity(&self.vanilla, Profile::Step(self.cash))
    }
}

impl Formula for Asian {
    fn formula(&self, model: &Model) -> Option<f64> {
        lognormal(model, &self.underlying)?.geometric_asian(self)
    }
}

impl Formula for Barrier {
    fn formula(&self, model: &Model) -> Option<f64> {
        extremes::barrier(&lognormal(model, &self.vanilla.underlying)?, self)
    }
}

impl Formula for Lookback {
    fn formula(&self, model: &Model) -> Option<f64> {
        extremes::lookback(&lognormal(model, &self.underlying)?, self)
    }
}

impl Formula for ZeroCouponBond {
    fn formula(&self, model: &Model) -> Option<f64> {
        match model {
            Model::Cir(model) => Some(cir::bond(model, self.maturity)),
            _ => Some(model.dynamics().rate()?.discount(self.maturity)),
        }
    }
}
