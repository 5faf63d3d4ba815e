//! Payoffs: how observations become money.

mod asian;
mod dates;
mod digital;
mod european;
mod terms;

pub use asian::{Asian, Average};
pub use dates::Dates;
pub use digital::Digital;
pub use european::European;
pub use terms::{Right, Strike, VANILLA_FIELDS, Vanilla};

use crate::path::{Observations, Schedule};
use crate::{Result, Row};

/// A contract whose worth on a path is known once the path is.
///
/// Implementing this gives a product every model, sampler and thread.
pub trait Payoff: Send + Sync {
    /// What the payoff needs to see. This is also the place to refuse bad terms.
    fn schedule(&self) -> Result<Schedule>;

    /// Sets `out` to each path's cash flows, discounted to today. `out` arrives holding anything.
    fn value(&self, seen: &Observations, out: &mut Row);
}
