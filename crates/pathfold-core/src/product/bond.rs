//! The zero-coupon bond.

use pathfold_input::Fields;
use serde::Serialize;

use crate::contract::Payoff;
use crate::path::{Observations, Schedule};
use crate::{Result, Row, check};

/// Pays 1 at maturity.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ZeroCouponBond {
    pub(crate) maturity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) payment: Option<f64>,
}

impl ZeroCouponBond {
    /// The bond that matures in this many years.
    pub fn new(maturity: f64) -> Self {
        Self { maturity, payment: None }
    }

    /// Sets when the bond pays, if that is after the maturity.
    pub fn payment(self, time: f64) -> Self {
        Self { payment: Some(time), ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[&["maturity", "payment"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self { maturity: fields.time("maturity")?, payment: fields.signed_time("payment")? })
    }
}

impl Payoff for ZeroCouponBond {
    fn schedule(&self) -> Result<Schedule> {
        check::maturity(self.maturity, self.payment)?;
        Ok(Schedule::new([self.payment.unwrap_or(self.maturity)])
            .without_levels()
            .with_path_discounts())
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        out.clone_from(seen.path_discount(0));
    }

    fn is_continuous(&self) -> bool {
        true
    }
}
