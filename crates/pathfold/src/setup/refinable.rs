//! What the engine may raise when it finds that a job's bias is too large.

use pathfold_core::process::Fitter;

use super::time_steps::MOST_DEFAULT_STEPS;
use super::{Setup, grids};
use crate::{Job, Lsm, Method, Result};

/// The most exercise dates that the engine chooses for an American by itself.
const MOST_DATES: usize = 1_024;

/// Which settings the user has left for the engine to raise.
#[derive(Debug, Clone, Copy, Default)]
pub struct Refinable {
    pub steps: bool,
    pub training_paths: bool,
}

impl Refinable {
    /// A method with `paths` and no `tolerance` has fixed its cost, so nothing is refined.
    pub(super) fn of(method: &Method) -> Self {
        let is_free =
            method.measures_bias() && (method.tolerance.is_some() || method.paths.is_none());
        let is_set = |lsm: &Lsm| lsm.training_paths.is_some() || lsm.policy.is_some();
        Self {
            steps: is_free && !method.fixes_the_steps(),
            training_paths: is_free && !method.lsm.as_ref().is_some_and(is_set),
        }
    }
}

/// A copy of a job, with more steps or training paths written into its method.
pub struct RefinedJob {
    pub job: Job,
    /// What the original job left refinable. The refined method no longer shows that.
    refinable: Refinable,
}

impl RefinedJob {
    pub fn first(job: &Job) -> Self {
        Self { job: job.clone(), refinable: Refinable::of(&job.method) }
    }

    pub fn setup(&self, fitter: &Fitter) -> Result<Setup<'_>> {
        Ok(Setup { refinable: self.refinable, ..Setup::new(&self.job, fitter)? })
    }
}

impl Setup<'_> {
    /// The largest factor by which the steps may still be multiplied.
    pub fn room_for_steps(&self) -> usize {
        let method = &self.job.method;
        let most = match self.schedule().stands_for_continuous_exercise() {
            _ if !self.refinable.steps => 0,
            true if method.lsm.as_ref().is_some_and(|lsm| lsm.policy.is_some()) => 0,
            true => MOST_DATES,
            false => MOST_DEFAULT_STEPS,
        };
        let by_length = grids::most_steps(&self.model, self.schedule(), method)
            / (2 * self.grid.steps().max(1));
        (most / self.steps_in_effect()).min(by_length)
    }

    /// The job with its steps multiplied, and with this many training paths if it trains.
    pub fn attempt(&self, times_the_steps: usize, training_paths: Option<u64>) -> RefinedJob {
        let mut job = self.job.clone();
        job.method.measure_bias = Some(true);
        if times_the_steps > 1 {
            job.method.steps = Some(times_the_steps * self.steps_in_effect());
        }
        if let Some(paths) = training_paths {
            job.method.lsm = Some(job.method.lsm.unwrap_or_default().training_paths(paths));
        }
        RefinedJob { job, refinable: self.refinable }
    }

    /// The effective number of steps, which dense dates can push above the number asked for.
    fn steps_in_effect(&self) -> usize {
        let dates = if self.schedule().stands_for_continuous_exercise() {
            0
        } else {
            self.schedule().dates().len()
        };
        self.steps().max(dates << self.halvings)
    }
}
