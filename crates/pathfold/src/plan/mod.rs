//! A job with every choice made, ready to simulate.
//!
//! Each choice depends on the job alone, and asking explicitly for what `auto` chose gives the same plan.

pub mod path_count;

mod bias;
mod claim;
mod design;
mod greeks;
mod levels;
mod pilot;

use std::cell::OnceCell;

use bias::{Coarser, PolicyBias};
pub use design::Design;
use greeks::{GreekPlan, MethodChoice};
pub use path_count::split_budget;
use pathfold_core::multilevel::{self, Ladder, Outcome};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::stop::Stop;
use pathfold_core::sampling::{Delegate, Experiment};
use pathfold_core::simulation::Claim;
use pathfold_core::stats::Summary;
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_lsm::Trained;
use pilot::Pilot;

use crate::setup::{Setup, StepCheck};
use crate::{Method, Policy, Result, Sampler, Technique};

pub struct Plan<'a> {
    pub setup: &'a Setup<'a>,
    pub claim: Claim,
    pub design: Design,
    pub target: Target<'a>,
    /// The plan on successively halved grids, for Richardson extrapolation. Empty unless the step bias is measured.
    pub coarser: Vec<Coarser<'a>>,
    greeks: GreekPlan,
    /// The fitted exercise policy, if the contract has choices.
    pub trained: Option<Trained>,
    pub policy_bias: Option<PolicyBias>,
}

/// A run's stopping criterion.
pub enum Target<'a> {
    /// A number of paths or a standard error, on one grid.
    Paths(Stop),
    /// A root-mean-square error, on as many of these grids as it takes.
    Rmse(f64, Ladder<'a>),
}

impl<'a> Plan<'a> {
    /// Does the work that precedes the pricing paths: pilot runs, and fitting an exercise policy unless
    /// one is `known` from an earlier plan.
    pub fn new(driver: &Driver, setup: &'a Setup<'a>, known: Option<&Policy>) -> Result<Self> {
        let given = &setup.job.method;
        if let Some(settings) = given.multilevel {
            return levels::plan(setup, settings);
        }
        let suitability = OnceCell::new();
        let (average, choice) = (setup.average(), MethodChoice::new(setup, &suitability)?);
        let mut design = Design::plain(setup);
        design.conditioning = claim::conditioning(
            driver,
            setup,
            &average,
            choice.allows_conditioning(average.is_exact),
        )?;

        let trained = setup.contract.choices().map(|_| setup.train(driver, known)).transpose()?;
        let mut claim = claim::new(setup, &average, &design, trained.as_ref())?;

        let work = setup.grid.steps() * setup.model.assets() + design.extra_cost;
        let usual = match &trained {
            _ if claim.shape.hedge_residual.is_some() => path_count::UNDER_LOGNORMAL_HEDGE,
            // The adjoint's Greeks gain nothing from the hedge.
            Some(trained) if trained.is_closely_hedged && given.greeks.is_empty() => {
                path_count::UNDER_LATTICE_HEDGE
            }
            _ => path_count::USUAL,
        };
        let paths = path_count::asked_for(given, work, usual);
        Pilot { driver, setup, claim: &claim, average: &average }
            .choose_sampling(paths, &mut design)
            .map_err(|error| setup.explained(error))?;
        claim::add_built_in_controls(setup, &average, &design, &mut claim)?;
        let policy = trained.as_ref().map(|trained| &trained.policy);
        let greeks = GreekPlan::new(driver, setup, choice, policy, &mut claim, &mut design)?;

        let coarser = Coarser::all(driver, setup, &design, policy, &suitability)?;
        let stop = path_count::stop(&design, paths, given.tolerance)?;
        let target = Target::Paths(Stop { bias: bias::bias_rule(setup), ..stop });
        Ok(Self { coarser, greeks, trained, ..Self::of(setup, claim, design, target) })
    }

    fn of(setup: &'a Setup<'a>, claim: Claim, design: Design, target: Target<'a>) -> Self {
        Self {
            setup,
            claim,
            design,
            target,
            coarser: Vec::new(),
            greeks: GreekPlan::default(),
            trained: None,
            policy_bias: None,
        }
    }

    /// Whether two plans for the same model and grid can share one run. Multilevel plans never do.
    pub fn shares_run_with(&self, other: &Self) -> bool {
        matches!((&self.target, &other.target), (Target::Paths(own), Target::Paths(others)) if own == others)
            && self.design == other.design
            && self
                .coarser
                .iter()
                .zip(&other.coarser)
                .all(|(own, other)| own.design == other.design)
    }

    /// The most levels that the run can use: 1 unless it is multilevel.
    pub fn levels(&self) -> usize {
        if let Target::Rmse(_, ladder) = &self.target { 1 + ladder.last_level() } else { 1 }
    }

    /// The integrand and the noise of one level, for plans that share a run.
    pub fn experiment(plans: &[&Self], level: usize) -> Result<Experiment> {
        let Self { setup, design, target, .. } = plans[0];
        let integrand = match target {
            Target::Paths(_) => bias::simulation(plans)?,
            Target::Rmse(_, ladder) => {
                let correction = ladder.correction(level)?;
                let roles = correction.layout().roles.clone();
                design.constructed(
                    Box::new(correction),
                    &setup.model,
                    &ladder.grid(level),
                    &roles,
                )?
            }
        };
        Ok(design.experiment(
            integrand,
            Streams::new(setup.job.method.seed, Purpose::Pricing).part(level),
        ))
    }

    /// Runs plans that share a run. `delegates` has one entry for each level, or is empty to run locally.
    pub fn run(
        driver: &Driver,
        plans: &[&Self],
        delegates: &[Delegate],
    ) -> Result<Vec<Result<Outcome>>> {
        let outcomes = match &plans[0].target {
            Target::Paths(stop) => {
                let experiment = Self::experiment(plans, 0)?;
                let sampling = experiment.sampling(driver).delegating(delegates.first().copied());
                let outcome =
                    |summary: Summary| Outcome { bias: summary.mean.bias, levels: vec![summary] };
                sampling.run(*stop)?.into_iter().map(|summary| summary.map(outcome)).collect()
            }
            Target::Rmse(rmse, ladder) => {
                let experiment = |level| Self::experiment(plans, level);
                vec![multilevel::estimate(driver, ladder, *rmse, delegates, experiment)]
            }
        };
        let explained = |(plan, outcome): (&&Self, Result<Outcome>)| {
            outcome.map_err(|error| plan.setup.explained(error))
        };
        Ok(plans.iter().zip(outcomes).map(explained).collect())
    }

    /// The method, with every choice made, of a run that took this many samples.
    pub fn method(&self, samples: u64) -> Method {
        let Self { setup, design, .. } = self;
        let paths = match &self.target {
            Target::Paths(Stop { tolerance: Some(_), samples: most, .. }) => {
                Some(most * design.paths_per_sample())
            }
            Target::Paths(_) => Some(samples * design.paths_per_sample()),
            Target::Rmse(..) => None,
        };
        let is_measured = setup.halvings > 0
            || setup.step_check == StepCheck::Bounded
            || self.policy_bias.is_some()
            || self.greeks.has_bumps() && setup.job.method.measures_bias();
        let used = self
            .techniques()
            .into_iter()
            .filter_map(|(technique, is_used)| is_used.then_some(technique));
        Method {
            paths,
            scheme: Some(setup.time_steps.scheme),
            steps: Some(setup.steps()),
            measure_bias: is_measured.then_some(true),
            sampler: Some(design.sampler),
            construction: design.construction.filter(|_| design.sampler != Sampler::Pseudo),
            variance_reduction: Some(used.collect()),
            precision: Some(design.precision),
            greek_method: self.greeks.method,
            lsm: self.trained.as_ref().map(|trained| trained.settings.clone()),
            ..setup.job.method.clone()
        }
    }

    fn techniques(&self) -> [(Technique, bool); 4] {
        [
            (Technique::Antithetic, self.design.is_antithetic),
            (Technique::Control, !self.claim.shape.controls.is_empty()),
            (Technique::Importance, self.design.mixture.is_some()),
            (Technique::Conditioning, self.design.conditioning.is_some()),
        ]
    }

    /// Warnings about a finished run.
    pub fn warnings(&self, outcome: &Outcome) -> Vec<String> {
        let (setup, summary) = (self.setup, &outcome.levels[0]);
        let stop = match &self.target {
            Target::Paths(stop) => stop,
            Target::Rmse(rmse, ladder) => return levels::warnings(setup, *rmse, ladder, outcome),
        };
        let mut warnings =
            self.trained.as_ref().map_or(Vec::new(), |trained| trained.warnings.clone());
        for (technique, is_used) in self.techniques() {
            if !is_used && setup.job.method.asks_for(technique) == Some(true) && !setup.is_certain()
            {
                warnings.push(format!(
                    "{technique} found nothing to work with in this job, and was left out"
                ));
            }
        }
        warnings.extend(self.greeks.warnings(&setup.job.product));
        warnings.extend(stop.warnings(summary));
        // A random payoff with no noise was hedged away, and its price comes from a formula.
        let noise = summary.mean.std_error;
        if (noise > 0.0 || setup.is_certain())
            && self.visible_rounding(outcome) > noise + outcome.bias
        {
            warnings.push("rounding to single precision limits this result, and only the price's bias allows for it; set precision to double".to_owned());
        }
        let bias = self.bias(outcome);
        if stop.tolerance.is_some_and(|tolerance| bias > 2.0 * tolerance)
            && summary.samples < stop.samples
        {
            warnings.push(format!(
                "the allowance for bias is {bias:.1e}, which is well above the tolerance, and steps and training paths are fixed or at their limits"
            ));
        }
        warnings.extend(setup.bias_warning(summary.mean.value));
        warnings
    }
}
