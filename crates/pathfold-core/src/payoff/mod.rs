//! Payoffs: how observations become money.

mod asian;
mod barrier;
mod bond;
mod crossing;
mod dates;
mod digital;
mod european;
mod lookback;
mod outline;
mod terms;

pub use asian::{Asian, Average};
pub use barrier::{Barrier, BarrierKind};
pub use bond::ZeroCouponBond;
pub(crate) use crossing::{extremum_reach, fill_survival};
pub use dates::Dates;
pub use digital::Digital;
pub use european::European;
pub use lookback::Lookback;
pub use outline::{Outline, Profile};
pub use terms::{Right, Strike, VANILLA_FIELDS, Vanilla};

use crate::greeks::PathSlopes;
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

    /// Whether the value moves continuously with the levels. If it may jump, the error bars of
    /// evenly spread points allow for that, and bumped Greeks take larger bumps.
    fn is_continuous(&self) -> bool {
        false
    }

    /// The payoff, or something like it, as a function of the levels at the observed times.
    #[doc(hidden)]
    fn outline(&self, _times: &[f64], _level_today: f64) -> Option<Outline> {
        None
    }

    /// Whether the value moves with today's level even though today is not one of its dates.
    #[doc(hidden)]
    fn counts_today(&self) -> bool {
        false
    }

    /// Levels today at which the price has a kink or a jump, as at a barrier. No bump spans one.
    fn edges_today(&self) -> Vec<f64> {
        Vec::new()
    }

    #[doc(hidden)]
    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        None
    }

    /// Whether today's level already fixes the value, so that paths that all agree are no cause
    /// for a warning.
    fn is_settled(&self, _level_today: f64) -> bool {
        false
    }
}
