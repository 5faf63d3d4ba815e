//! The fast case: a call or a put on one price, which is exercised on one side of a boundary.

use std::sync::Arc;

use pathfold_core::Row;
use pathfold_core::contract::ForwardLaw;
use pathfold_core::simulation::PathFunction;
use pathfold_core::stats::HedgeResidual;

use crate::exercise::EventRunner;
use crate::policy::{Policy, Strategy};

/// What training, pricing and the audit need from such an option. Boundaries are expressed as intrinsic values.
pub trait FastCase: Send + Sync {
    /// The distribution of the level at the last date, seen from an event's time.
    fn law_from(&self, time: f64) -> Option<ForwardLaw>;

    /// The range of initial log-return shifts that bring a training path near the exercise boundary.
    fn initial_log_shifts(&self) -> [f64; 2];

    /// How far into the money a boundary may lie. The basis must resolve all of that range.
    fn deepest_boundary(&self) -> f64;

    /// The standard deviation of the intrinsic value over one period, starting on `boundary`.
    fn deviation_at(&self, boundary: f64) -> f64;

    /// The optimal boundary according to an event's regression, or `f64::MAX` if exercise never gains.
    fn find_boundary(
        &self,
        runner: &EventRunner,
        strategy: &Strategy,
        event: usize,
        scratch: &mut [Row],
    ) -> f64;

    /// A fast evaluator of the policy's cash flow, if every rule has a boundary. With a hedge, its rows are the
    /// cash flow net of the hedge's gains, and then those gains.
    fn first_passage_rows(
        self: Arc<Self>,
        policy: &Policy,
        is_hedged: bool,
    ) -> Option<Box<dyn PathFunction>>;

    /// Bounds on the residual that the follower's hedge leaves.
    fn hedge_residual(&self) -> HedgeResidual;
}
