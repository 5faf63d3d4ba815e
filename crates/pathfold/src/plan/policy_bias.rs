//! The allowance for what an exercise policy loses, and for an American's dates.

use pathfold_core::BLOCK;
use pathfold_core::kernels::random::{Purpose, Streams};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::simulation::Claim;
use pathfold_core::stats::Summary;
use pathfold_lsm::{Audit, Trained, TrainingSetup};

use super::{Design, Plan, Target};
use crate::{Estimate, Result};

const REGRET_SAMPLES: u64 = 1 << 13;
/// For halving an American's dates: without a tolerance, and at most with one.
const HALVING_SAMPLES: [u64; 2] = [1 << 15, 1 << 24];
/// What the extrapolation leaves falls as the dates to the power 3/2, which makes it 0.55 of the
/// change from halving them.
const LEFT_OF_HALVING: f64 = 0.6;

#[derive(Debug, Clone, Copy, Default)]
pub struct PolicyBias {
    pub loss: f64,
    pub dates: f64,
    /// A rough price.
    pub value: Estimate,
}

impl PolicyBias {
    pub fn measure(driver: &Driver, plan: &Plan, trained: &Trained) -> Result<Self> {
        let (setup, Target::Paths(stop)) = (plan.setup, &plan.target) else {
            return Ok(Self::default());
        };
        let training =
            TrainingSetup { settings: trained.settings.clone(), ..setup.training(driver) };
        let Audit { regret, halving } = setup.problem()?.audit(&trained.policy, &training)?;

        // A short run is not worth a long audit.
        let at_most =
            |samples: u64| samples.min(stop.samples.next_power_of_two() / 32).max(8 * BLOCK as u64);
        let Summary { mean: loss, extras, .. } =
            sample(driver, plan, &regret, at_most(REGRET_SAMPLES), None)?;
        let samples = HALVING_SAMPLES[usize::from(stop.tolerance.is_some())]
            .min(stop.samples.next_power_of_two());
        let error = stop.tolerance.map(|tolerance| 0.25 * tolerance / LEFT_OF_HALVING);
        let change = halving
            .map(|claim| sample(driver, plan, &claim, samples.max(BLOCK as u64), error))
            .transpose()?;
        Ok(Self {
            loss: loss.value + loss.std_error,
            dates: change.map_or(0.0, |Summary { mean, .. }| {
                LEFT_OF_HALVING * libm::hypot(mean.value, mean.std_error)
            }),
            value: extras[0],
        })
    }

    pub fn total(&self) -> f64 {
        self.loss + self.dates
    }
}

/// Averages a claim on fresh paths of the plan's kind: this many, or fewer if they reach the error.
fn sample(
    driver: &Driver,
    plan: &Plan,
    claim: &Claim,
    most: u64,
    error: Option<f64>,
) -> Result<Summary> {
    let design = Design { scenarios: None, ..plan.design.clone() };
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
