//! The cash-or-nothing option.

use pathfold_input::Fields;
use pathfold_kernels::arithmetic::rounding_band;
use pathfold_kernels::math::select;
use serde::Serialize;

use crate::contract::{AveragePayoff, Payoff, PayoffShape, Right, VANILLA_FIELDS, Vanilla};
use crate::path::{Observations, Schedule, Underlying};
use crate::{Result, Row, check, each_path};

/// Pays a fixed amount at maturity if the level is above the strike, or below it for a put.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Digital {
    #[serde(flatten)]
    pub(crate) vanilla: Vanilla,
    pub(crate) cash: f64,
}

impl Digital {
    /// A call or a put that pays 1.
    pub fn new(right: Right, strike: f64, maturity: f64) -> Self {
        Self { vanilla: Vanilla::new(right, strike, maturity), cash: 1.0 }
    }

    /// A call that pays 1.
    pub fn call(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Call, strike, maturity)
    }

    /// A put that pays 1.
    pub fn put(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Put, strike, maturity)
    }

    /// Sets the amount paid.
    pub fn cash(self, cash: f64) -> Self {
        Self { cash, ..self }
    }

    /// Sets when the payoff is paid, if that is after the maturity.
    pub fn payment(mut self, time: f64) -> Self {
        self.vanilla.payment = Some(time);
        self
    }

    /// Sets what the option is written on.
    pub fn on(mut self, underlying: Underlying) -> Self {
        self.vanilla.underlying = underlying;
        self
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["cash"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self { vanilla: Vanilla::read(fields)?, cash: fields.optional("cash")?.unwrap_or(1.0) })
    }

    /// The level that must be passed for the option to pay. At expiry the strike is moved by a
    /// rounding band, so that a basket exactly at the strike does not pay through rounding error.
    fn hurdle(&self) -> f64 {
        let Vanilla { right, strike, maturity, .. } = self.vanilla;
        if maturity > 0.0 {
            strike
        } else {
            rounding_band(strike)[usize::from(right == Right::Call)]
        }
    }
}

impl Payoff for Digital {
    fn schedule(&self) -> Result<Schedule> {
        self.vanilla.check()?;
        check::amount("product.cash", self.cash)?;
        Ok(self.vanilla.schedule(vec![self.vanilla.maturity]))
    }

    fn pays_only_at_maturity(&self) -> bool {
        true
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let (level, paid) = (&seen.levels()[0], self.cash * seen.final_discount());
        let (strike, sign) = (self.hurdle(), self.vanilla.right.sign());
        each_path!(|p| {
            let moneyness = (level[p] - strike) * sign;
            out[p] = select(moneyness > 0.0, paid, select(moneyness.is_nan(), moneyness, 0.0))
        });
    }

    fn as_average(&self, times: &[f64], _: f64) -> Option<AveragePayoff> {
        Some(AveragePayoff {
            profile: PayoffShape::Step(self.cash),
            strike: self.hurdle(),
            ..AveragePayoff::vanilla(&self.vanilla, times.len(), true)
        })
    }
}
