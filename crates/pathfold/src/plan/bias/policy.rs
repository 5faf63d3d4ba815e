//! Bias allowances for a suboptimal exercise policy, and for an American's finite number of exercise dates.

use pathfold_core::BLOCK;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::simulation::Claim;
use pathfold_core::stats::{Bias, Summary};
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_lsm::TrainingSetup;

use crate::plan::{Design, Plan, Target};
use crate::setup::RefinedJob;
use crate::{Estimate, Result};

const REGRET_SAMPLES: u64 = 1 << 13;
/// The most samples for comparing an American with one on half the dates, when there is no tolerance.
const HALVING_SAMPLES: u64 = 1 << 16;
/// With a tolerance, the comparison's target standard error over the tolerance. It takes about as many
/// paths as the price.
const HALVING_NOISE: f64 = 1.5;
/// The bias left by extrapolating over n dates, as a share of the change from halving them. A bias of order n^(-3/2)
/// gives 1 / (2^1.5 - 1) = 0.55, but near the exercise boundary the share can be this high.
const LEFT_OF_HALVING: f64 = 0.75;

#[derive(Debug, Clone, Copy, Default)]
pub struct PolicyBias {
    pub loss: f64,
    pub dates: f64,
    /// A rough price, from the audit's paths.
    pub value: Estimate,
}

impl PolicyBias {
    pub fn total(&self) -> f64 {
        self.loss + self.dates
    }
}

impl Plan<'_> {
    /// Measures the exercise policy's bias, if the job has a policy and measures bias. Returns a
    /// refined job to run instead if the bias is too large and can be reduced.
    pub fn audit(&mut self, driver: &Driver) -> Result<Option<RefinedJob>> {
        let setup = self.setup;
        let (Some(trained), Target::Paths(stop)) = (&self.trained, &self.target) else {
            return Ok(None);
        };
        if !setup.job.method.measures_bias()
            || setup.is_certain()
            || trained.settled_price().is_some()
        {
            return Ok(None);
        }
        let (problem, own_samples) = (setup.problem()?, stop.samples.next_power_of_two());
        let training =
            TrainingSetup { settings: trained.settings.clone(), ..setup.training(driver) };
        // A short run is not worth a long audit.
        let at_most =
            |samples: u64, share: u64| samples.min(own_samples / share).max(8 * BLOCK as u64);

        let (regret, share) = problem.regret(&trained.policy, &training)?;
        let Summary { mean, extras, .. } =
            sample(driver, self, &regret, at_most(REGRET_SAMPLES, 32), None)?;
        let mut bias = PolicyBias {
            loss: share * (mean.value + mean.std_error),
            dates: 0.0,
            value: extras[0],
        };
        // Refine the training first: a poor policy would spoil the comparison of dates.
        if let Some(attempt) = self.with_more_training(&problem, &bias) {
            return Ok(Some(attempt));
        }
        if let Some(date_halving_claim) = problem.date_halving_claim(&trained.policy, &training)? {
            let noise = stop.tolerance.map(|tolerance| HALVING_NOISE * tolerance);
            let samples =
                if noise.is_some() { at_most(u64::MAX, 1) } else { at_most(HALVING_SAMPLES, 4) };
            let change = sample(driver, self, &date_halving_claim, samples, noise)?.mean;
            bias.dates =
                LEFT_OF_HALVING * Bias::from_check(change.value.abs(), change.std_error).allowance;
        }
        self.policy_bias = Some(bias);
        Ok(self.with_more_dates(&bias))
    }
}

/// Averages a claim on fresh paths of the plan's design: `most` samples, or fewer once the standard
/// error reaches `error`.
fn sample(
    driver: &Driver,
    plan: &Plan,
    claim: &Claim,
    most: u64,
    error: Option<f64>,
) -> Result<Summary> {
    let design = Design { bumped_models: None, ..plan.design.clone() };
    let (integrand, _) = design.simulation(plan.setup, [claim])?;
    let experiment =
        design.experiment(integrand, Streams::new(plan.setup.job.method.seed, Purpose::Audit));
    let mut sampling = experiment.sampling(driver);
    let mut samples = if error.is_some() { most.min(REGRET_SAMPLES) } else { most };
    loop {
        sampling.extend_to(samples)?;
        let summary = sampling.summary(0).map_err(|error| plan.setup.explained(error))?;
        if samples >= most || error.is_some_and(|error| summary.mean.std_error <= error) {
            return Ok(summary);
        }
        samples *= 2;
    }
}
