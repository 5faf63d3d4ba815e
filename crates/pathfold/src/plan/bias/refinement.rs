//! Raising the time steps, exercise dates or training paths when bias, not sampling error, limits a result.

use pathfold_core::multilevel::Outcome;
use pathfold_core::sampling::stop::BiasRule;
use pathfold_lsm::Problem;

use super::PolicyBias;
use crate::Estimate;
use crate::plan::{Plan, Target};
use crate::setup::{RefinedJob, Setup};

/// Without a tolerance, a bias of this share of the price is not worth more steps or training.
const SMALL: f64 = 2.5e-5;
/// A close hedge leaves too little sampling error to set a bias target by. The target is then the
/// larger of these shares of the price and of today's level.
const SMALL_WHEN_NET: [f64; 2] = [2e-4, 4e-6];
/// As `SMALL`, for an American's exercise dates, which cost more and need more training.
const SMALL_FOR_DATES: f64 = 5e-4;
/// The largest factor by which one refinement raises steps or training paths: a small run predicts a large one badly.
const MOST_GROWTH: f64 = 8.0;
/// Without a tolerance, the training paths grow to at most this multiple of their usual number.
const MOST_USUAL_TRAININGS: u64 = 2;
/// Orders of convergence: bias ∝ n^(-order), for n training paths and for n exercise dates of an American.
const TRAINING_ORDER: f64 = 1.0;
const DATES_ORDER: f64 = 1.5;

pub fn bias_rule(setup: &Setup) -> BiasRule {
    let method = &setup.job.method;
    let may_end = if method.tolerance.is_some() {
        setup.room_for_steps() > 1
    } else {
        // A policy's audit is sized by the paths that are planned, and must be the same in a repeat.
        method.paths.is_none() && setup.contract.choices().is_none()
    };
    match setup.halvings {
        0 => BiasRule::Unmeasured,
        _ if may_end => BiasRule::EndsTheRun,
        _ => BiasRule::Reported,
    }
}

impl Plan<'_> {
    pub(super) fn with_more_training(
        &self,
        problem: &Problem,
        bias: &PolicyBias,
    ) -> Option<RefinedJob> {
        let (setup, paths) = (self.setup, self.training_paths()?);
        let usual = problem.usual_paths(setup.is_controlled());
        let most = match setup.job.method.tolerance {
            _ if !setup.refinable.training_paths => return None,
            Some(_) => problem.most_paths(),
            None => problem.most_paths().min(MOST_USUAL_TRAININGS * usual),
        };
        let wanted = growth(bias.loss, self.goal(bias.value, SMALL), TRAINING_ORDER) as u64;
        // With few training paths in the money, the rival is as poor as the policy, and the regret
        // understates the loss.
        let times = wanted
            .max(if self.trained.as_ref()?.is_scarce && paths < usual { 4 } else { 1 })
            .min(most / paths);
        (times > 1).then(|| setup.attempt(1, Some(times * paths)))
    }

    pub(super) fn with_more_dates(&self, bias: &PolicyBias) -> Option<RefinedJob> {
        let times = growth(bias.dates, self.goal(bias.value, SMALL_FOR_DATES), DATES_ORDER)
            .min(self.setup.room_for_steps());
        (times > 1).then(|| self.setup.attempt(times, self.training_paths()))
    }

    /// The acceptable bias: half the tolerance, or without one at least `share` of the audit's rough `price`.
    fn goal(&self, price: Estimate, share: f64) -> f64 {
        let size = price.value.abs();
        let of_noise = match (self.claim.shape.hedge_residual, SMALL_WHEN_NET) {
            (Some(_), [of_price, of_level]) => {
                (of_price * size).max(of_level * self.setup.level_today())
            }
            (None, _) => price.std_error / 8.0,
        };
        let small = of_noise.max(share * size);
        self.setup.job.method.tolerance.map_or(small, |tolerance| 0.5 * tolerance)
    }

    /// A refined job with more time steps, if their bias limits this outcome and they can be raised.
    pub fn with_more_steps(&self, outcome: &Outcome) -> Option<RefinedJob> {
        let (summary, Target::Paths(stop)) = (&outcome.levels[0], &self.target) else {
            return None;
        };
        let goal =
            stop.tolerance.map_or(SMALL * summary.mean.value.abs(), |tolerance| 0.5 * tolerance);
        let times = growth(
            if stop.tolerance.is_some() { summary.mean.bias } else { summary.evident_bias },
            goal.max(f64::MIN_POSITIVE),
            self.setup.weak_order().max(1.0),
        );
        // Without a tolerance, more steps mean fewer paths and more sampling error, so at most double them.
        let times = times
            .min(if stop.tolerance.is_some() { usize::MAX } else { 2 })
            .min(self.setup.room_for_steps());
        (times > 1 && stop.is_limited_by_bias(summary))
            .then(|| self.setup.attempt(times, self.training_paths()))
    }

    fn training_paths(&self) -> Option<u64> {
        self.trained.as_ref()?.settings.training_paths
    }
}

/// The power of two, up to `MOST_GROWTH`, by which to multiply n to bring a bias ∝ n^(-order) down to `goal`.
fn growth(bias: f64, goal: f64, order: f64) -> usize {
    if bias <= goal {
        return 1;
    }
    (libm::pow(bias / goal, 1.0 / order).min(MOST_GROWTH).ceil() as usize).next_power_of_two()
}
