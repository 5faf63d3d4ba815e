//! The European option.

use pathfold_input::Fields;
use serde::Serialize;

use crate::contract::{AveragePayoff, Payoff, Right, VANILLA_FIELDS, Vanilla};
use crate::path::{Observations, Schedule, Underlying};
use crate::{Result, Row};

/// Pays the level less the strike at maturity, or the reverse for a put, if that is positive.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct European(pub(crate) Vanilla);

impl European {
    /// A call or a put.
    pub fn new(right: Right, strike: f64, maturity: f64) -> Self {
        Self(Vanilla::new(right, strike, maturity))
    }

    /// A call.
    pub fn call(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Call, strike, maturity)
    }

    /// A put.
    pub fn put(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Put, strike, maturity)
    }

    /// Sets when the payoff is paid, if that is after the maturity.
    pub fn payment(self, time: f64) -> Self {
        Self(Vanilla { payment: Some(time), ..self.0 })
    }

    /// Sets what the option is written on.
    pub fn on(self, underlying: Underlying) -> Self {
        Self(Vanilla { underlying, ..self.0 })
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Vanilla::read(fields).map(Self)
    }
}

impl Payoff for European {
    fn schedule(&self) -> Result<Schedule> {
        self.0.check()?;
        Ok(self.0.schedule(vec![self.0.maturity]))
    }

    fn pays_only_at_maturity(&self) -> bool {
        true
    }

    #[inline]
    fn value(&self, seen: &Observations, out: &mut Row) {
        self.0.pay(&seen.levels()[0], seen.final_discount(), out);
    }

    fn is_continuous(&self) -> bool {
        true
    }

    fn as_average(&self, times: &[f64], _: f64) -> Option<AveragePayoff> {
        Some(AveragePayoff::vanilla(&self.0, times.len(), true))
    }
}
