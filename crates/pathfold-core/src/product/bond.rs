//! The zero-coupon bond.

use serde::Serialize;

use crate::contract::Payoff;
use crate::input::Fields;
use crate::path::{Observations, Schedule};
use crate::{Result, Row, check};

/// Pays 1 at maturity.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ZeroCouponBond {
    pub(crate) maturity: f64,
}

impl ZeroCouponBond {
    /// The bond that matures in this many years.
    pub fn new(maturity: f64) -> Self {
        Self { maturity }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[&["maturity"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        fields.time("maturity").map(Self::new)
    }
}

impl Payoff for ZeroCouponBond {
    fn schedule(&self) -> Result<Schedule> {
        check::time("product.maturity", self.maturity)?;
        Ok(Schedule::new([self.maturity]).without_levels().with_path_discounts())
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        out.clone_from(seen.path_discount(0));
    }

    fn is_continuous(&self) -> bool {
        true
    }
}
