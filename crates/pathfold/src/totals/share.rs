//! What one trade adds to a total, in one state of the market.

use pathfold_core::stats::{ByGroup, SamplingError};
use serde::{Deserialize, Serialize};

use super::Scenario;
use super::risk::TradeRisk;
use crate::{Error, Estimate, Job, Result, Sampler, Valuation};

/// An estimate in a form that can be added to others.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Amount {
    value: f64,
    error: SamplingError,
    bias: f64,
}

impl Amount {
    /// One of a result's estimates, times the job's quantity. `gaps` holds each path group's deviation
    /// from the estimate.
    pub fn of(job: &Job, result: &Valuation, estimate: Estimate, gaps: &ByGroup) -> Self {
        let is_replicated = result.method.sampler != Some(Sampler::Pseudo);
        let error = SamplingError::of_run(gaps, estimate.std_error, is_replicated);
        let mut amount = Self::default();
        amount.add(
            job.quantity.unwrap_or(1.0),
            &Self { value: estimate.value, error, bias: estimate.bias },
        );
        amount
    }

    /// Adds `weight` × `other`. A bias allowance has no sign, so those of long and short trades add up.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        self.error.add(weight, &other.error);
        self.bias += weight.abs() * other.bias;
    }

    /// The change from `base`. A trade has much the same bias in both markets, so only the difference in bias counts.
    fn change_from(mut self, base: &Self) -> Self {
        let bias = (self.bias - base.bias).abs();
        self.add(-1.0, base);
        Self { bias, ..self }
    }

    pub fn estimate(&self) -> Estimate {
        let mut estimate = Estimate::new(self.value, self.error.std_error());
        estimate.bias = self.bias;
        estimate
    }
}

/// One trade's contribution to a total, in one market state. Its serde form is only for messages
/// between copies of one build.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Share {
    pub(super) value: Amount,
    pub(super) change: Amount,
    pub(super) exposure: TradeRisk,
    pub(super) confidence: f64,
    pub(super) freedom: u64,
    pub(super) has_quantity: bool,
    /// The trade's first warning.
    pub(super) warning: Option<String>,
}

impl Share {
    /// `job` is the trade as it was given, even if the result is a scenario's.
    fn new(job: &Job, result: &Valuation) -> Self {
        Self {
            value: Amount::of(job, result, result.estimate(), &result.groups.price),
            change: Amount::default(),
            exposure: TradeRisk::of(job, result),
            confidence: result.method.confidence,
            freedom: result.groups.freedom,
            has_quantity: job.quantity.is_some(),
            warning: result.warnings.first().cloned(),
        }
    }

    fn in_scenario(job: &Job, base: &Valuation, mut shocked: Valuation) -> Self {
        // A scenario's tolerance is artificial (see `repeating`), so warnings about it would mislead.
        shocked.warnings.retain(|warning| !warning.contains("tolerance"));
        let share = Self::new(job, &shocked);
        let before = Amount::of(job, base, base.estimate(), &base.groups.price);
        Self { change: share.value.change_from(&before), ..share }
    }

    /// Gives the warnings from reading the job precedence over the one from pricing it.
    pub fn with_warnings(self, warnings: &[String]) -> Self {
        Self { warning: warnings.first().cloned().or(self.warning), ..self }
    }
}

/// Values the trades with `price` in the base market, which is state 0, and then in each scenario.
///
/// `take` gets each trade's position, the state and the share, state by state and in the trades' order. A trade is
/// `None` if it could not be read. Such a trade, or one that fails in state 0, gets `Err(None)` in later states.
pub fn revalue(
    trades: &[Option<&Job>],
    scenarios: &[Scenario],
    price: impl Fn(&[Job]) -> Vec<Result<Valuation>>,
    mut take: impl FnMut(usize, usize, Result<Share, Option<Error>>),
) {
    let mut results = price(&Vec::from_iter(trades.iter().flatten().copied().cloned())).into_iter();
    let mut priced = Vec::new();
    for (position, job) in trades.iter().enumerate() {
        let base = match job.and_then(|job| Some((job, results.next()?))) {
            Some((job, Ok(base))) => Ok((job, base)),
            failed => Err(failed.and_then(|(_, result)| result.err())),
        };
        take(
            position,
            0,
            base.as_ref().map(|(job, base)| Share::new(job, base)).map_err(Clone::clone),
        );
        priced.push(base.ok());
    }
    for (state, scenario) in (1..).zip(scenarios) {
        let mut jobs = Vec::new();
        let are_moved = Vec::from_iter(priced.iter().map(|trade| {
            let (job, base) = trade.as_ref().ok_or(None)?;
            let shocked = job.guarded(|| scenario.applied_to(job, base))?;
            Ok((*job, base, shocked.map(|shocked| jobs.push(shocked)).is_some()))
        }));
        let mut results = price(&jobs).into_iter();
        for (position, trade) in are_moved.into_iter().enumerate() {
            let share = trade.and_then(|(job, base, is_moved)| {
                Ok(match is_moved {
                    true => Share::in_scenario(job, base, results.next().ok_or(None)??),
                    false => Share::new(job, base),
                })
            });
            take(position, state, share);
        }
    }
}
