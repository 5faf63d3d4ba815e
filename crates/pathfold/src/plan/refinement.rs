//! Spending more on steps or on training, where they and not the paths limit a result.

use pathfold_core::multilevel::Outcome;
use pathfold_core::sampling::stop::BiasRule;

use super::{Plan, PolicyBias, Target};
use crate::Result;
use crate::setup::{Attempt, Setup};

/// Without a tolerance, a bias of this share of the price is not worth more steps, and one of the
/// second not worth more training.
const SMALL_FOR_STEPS: f64 = 1e-4;
const SMALL_FOR_TRAINING: f64 = 5e-4;
/// The most that one attempt multiplies either by, since a small run foresees a large one badly.
const MOST_GROWTH: f64 = 8.0;
/// Without a tolerance, training grows to at most this many times the usual.
const MOST_USUAL_TRAININGS: u64 = 4;
/// The powers of the training paths, and of an American's dates, by which their biases fall.
const TRAINING_ORDER: f64 = 1.0;
const DATES_ORDER: f64 = 1.5;

pub fn bias_rule(setup: &Setup) -> BiasRule {
    let method = &setup.job.method;
    let may_end = if method.tolerance.is_some() {
        setup.room_for_steps() > 1
    } else {
        method.paths.is_none()
    };
    match setup.halvings {
        0 => BiasRule::Unmeasured,
        _ if may_end => BiasRule::EndsTheRun,
        _ => BiasRule::Reported,
    }
}

impl Plan<'_> {
    /// What to try in place of running this plan, if its policy or its dates are too rough.
    pub fn with_better_policy(&self) -> Result<Option<Attempt>> {
        let (setup, Some(PolicyBias { loss, dates, value })) = (self.setup, self.policy_bias)
        else {
            return Ok(None);
        };
        let (tolerance, problem) = (setup.job.method.tolerance, setup.problem()?);
        let goal = tolerance
            .map_or((SMALL_FOR_TRAINING * value.value.abs()).max(value.std_error), |tolerance| {
                0.5 * tolerance
            });
        let times_the_dates = growth(dates, goal, DATES_ORDER).min(setup.room_for_steps());
        let Some(paths) = self.training_paths() else { return Ok(None) };
        let most = match tolerance {
            _ if !setup.latitude.training_paths => 0,
            Some(_) => problem.most_paths(),
            None => problem
                .most_paths()
                .min(MOST_USUAL_TRAININGS * problem.usual_paths(setup.is_controlled())),
        };
        let times_the_paths = (growth(loss, goal, TRAINING_ORDER) as u64).min(most / paths);
        Ok(match (times_the_paths, times_the_dates) {
            // A rough policy also spoils the comparison of dates, so that comes later.
            (2.., _) => Some(setup.attempt(1, Some(times_the_paths * paths))),
            (_, 2..) => Some(setup.attempt(times_the_dates, Some(paths))),
            _ => None,
        })
    }

    /// What to try in place of this plan's outcome, if its steps are too few.
    pub fn with_more_steps(&self, outcome: &Outcome) -> Option<Attempt> {
        let (summary, Target::Paths(stop)) = (&outcome.levels[0], &self.target) else {
            return None;
        };
        let goal = stop
            .tolerance
            .map_or(SMALL_FOR_STEPS * summary.mean.value.abs(), |tolerance| 0.5 * tolerance);
        let times = growth(
            summary.evident_bias,
            goal.max(f64::MIN_POSITIVE),
            self.setup.weak_order().max(1.0),
        );
        // Without a tolerance more steps mean fewer paths, and the two errors meet halfway.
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

/// The power of two that should bring a bias of this order down to the goal.
fn growth(bias: f64, goal: f64, order: f64) -> usize {
    if bias <= goal {
        return 1;
    }
    (libm::pow(bias / goal, 1.0 / order).min(MOST_GROWTH).ceil() as usize).next_power_of_two()
}
