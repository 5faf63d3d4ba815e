//! The fast case: a call or a put on one price, which is exercised on one side of a boundary.

use std::sync::Arc;

use pathfold_core::Row;
use pathfold_core::contract::ForwardLaw;
use pathfold_core::simulation::PathFunction;
use pathfold_core::stats::HedgeResidual;

use crate::exercise::EventRunner;
use crate::policy::{Policy, Strategy};

/// All that training, pricing and the audit ask of such an option. A boundary is an intrinsic value.
pub trait FastCase: Send + Sync {
    /// The law of the level from an event's time to the last date.
    fn law_from(&self, time: f64) -> Option<ForwardLaw>;

    /// The least and the most to add to a training path's log-return, so that it comes near the boundary.
    fn head_starts(&self) -> [f64; 2];

    /// How far into the money a boundary may lie. The basis must resolve all of that range.
    fn deepest_boundary(&self) -> f64;

    /// The deviation of the intrinsic value over one period, at a boundary.
    fn deviation_at(&self, boundary: f64) -> f64;

    /// The boundary that gains the most by an event's regression, or `f64::MAX` if none gains.
    fn find_boundary(
        &self,
        runner: &EventRunner,
        strategy: &Strategy,
        event: usize,
        scratch: &mut [Row],
    ) -> f64;

    /// A quick way to the rows of following a policy, if every rule has a boundary. With a hedge, they
    /// are the cash flow less the hedge's gains, and then those gains.
    fn follower(self: Arc<Self>, policy: &Policy, is_hedged: bool)
    -> Option<Box<dyn PathFunction>>;

    /// Bounds on what that hedge leaves.
    fn hedge_residual(&self) -> HedgeResidual;
}
