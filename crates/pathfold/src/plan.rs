//! A request with every choice made, ready to simulate.
//!
//! Each choice follows from the job alone, and asking for what `auto` chose gives the same plan.

use pathfold_core::driver::Driver;
use pathfold_core::integrand::Integrand;
use pathfold_core::path::Claim;
use pathfold_core::payoff::Outline;
use pathfold_core::sampler::Noise;

use pathfold_core::random::{Purpose, Streams};
use pathfold_core::sampling::Sampling;
use pathfold_core::stats::Summary;
use pathfold_core::stop::Stop;
use pathfold_lsm::Trained;

use crate::design::Design;
use crate::request::{Request, Subject};
use crate::steering::Steering;
use crate::{
    Construction, Error, Estimate, GreekMethod, Method, Policy, Result, Sampler, Technique, budget,
    claims, greeks,
};

pub struct Plan<'a> {
    pub request: &'a Request<'a>,
    pub claim: Claim,
    pub design: Design,
    pub stop: Stop,
    pub method: Method,
    pub trained: Option<Trained>,
    /// How far the upper bound is above the price, if it was asked for.
    pub gap: Option<Estimate>,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Does whatever comes before the pricing paths: pilots, and fitting an exercise policy.
    pub fn new(driver: &Driver, request: &'a Request<'a>) -> Result<Self> {
        Self::with_policy(driver, request, None)
    }

    /// The same plan, from the policy that it has fitted before.
    pub fn with_policy(
        driver: &Driver,
        request: &'a Request<'a>,
        known: Option<&Policy>,
    ) -> Result<Self> {
        let (given, model) = (&request.job.method, request.model());
        let paths = budget::paths(given, request.grid.steps() * model.assets());
        let is_controlled = request.is_controlled();
        let (mut design, mut trained, mut gap) = (Design::PLAIN, None, None);
        let own_outline = request.outline();
        let outline = own_outline
            .clone()
            .unwrap_or_else(|| Outline::last_level(request.schedule.times_on(&request.grid).len()));
        let estimator = greeks::estimator(request)?;
        design.withholding = claims::withholding(request, &outline, estimator.is_none())?;
        let mut claim = match &request.subject {
            Subject::Payoff(payoff) => {
                claims::claim(request, payoff, own_outline.as_ref(), design.withholding.as_ref())
            }
            Subject::EarlyExercise(option) => {
                let (problem, settings) =
                    (request.problem(option)?, given.lsm.clone().unwrap_or_default());
                let trained = trained.insert(problem.train(
                    driver,
                    &settings,
                    is_controlled,
                    given.seed,
                    known,
                )?);
                gap = settings
                    .upper_bound
                    .then(|| problem.duality_gap(driver, &trained.policy, given.seed))
                    .transpose()?;
                trained.claim.clone()
            }
        };
        claims::add_own_controls(request, &mut claim)?;
        steer(&Steering { driver, request, claim: &claim, outline: &outline }, paths, &mut design)?;
        if is_controlled && trained.is_none() {
            claims::add_built_in_controls(
                request,
                &outline,
                design.withholding.as_ref(),
                &mut claim,
            )?;
        }

        let mut greek_method = None;
        if let Some((method, estimator)) = estimator {
            greek_method = Some(method);
            greeks::add_estimator(estimator, &mut claim);
        } else if !given.greeks.is_empty() {
            greek_method = Some(GreekMethod::Bump);
            design.scenarios = Some(
                greeks::situation(request, design.withholding.is_some())
                    .scenarios(request.greek_rows())?,
            );
        }

        let stop = budget::stop(&design, paths, given.tolerance)?;
        let ran = [
            (Technique::Antithetic, design.is_antithetic),
            (Technique::Control, !claim.shape.controls.is_empty()),
            (Technique::Importance, design.mixture.is_some()),
            (Technique::Conditioning, design.withholding.is_some()),
        ];
        let idle = ran.iter().filter(|&&(technique, has_run)| {
            !has_run && given.asks_for(technique) == Some(true) && !request.is_certain()
        });
        let warnings = idle
            .map(|(technique, _)| {
                format!("{technique} found nothing to work with in this job, and was left out")
            })
            .collect();
        let method = Method {
            paths: Some(stop.samples * design.paths_per_sample()),
            scheme: Some(request.stepping.scheme),
            steps: Some(request.steps),
            sampler: Some(design.sampler),
            construction: design.construction.filter(|_| design.sampler != Sampler::Pseudo),
            variance_reduction: Some(
                ran.iter()
                    .filter(|(_, has_run)| *has_run)
                    .map(|&(technique, _)| technique)
                    .collect(),
            ),
            greek_method,
            lsm: trained.as_ref().map(|trained| trained.settings.clone()),
            ..given.clone()
        };
        Ok(Self { request, claim, design, stop, method, trained, gap, warnings })
    }

    /// The noise and the integrand for plans that have the same paths and design.
    pub fn build(plans: &[&Self]) -> Result<(Noise, Box<dyn Integrand>)> {
        let Self { request, design, method, .. } = plans[0];
        let (paths, _) = design.paths(request, plans.iter().map(|plan| &plan.claim))?;
        Ok(design.sampled(paths, Streams::new(method.seed, Purpose::Pricing)))
    }

    /// Runs plans that have the same stop too.
    pub fn simulate(driver: &Driver, plans: &[&Self]) -> Result<Vec<Result<Summary>>> {
        let (noise, integrand) = Self::build(plans)?;
        Sampling::new(driver, &*integrand, &noise).run(plans[0].stop)
    }
}

/// Chooses the stages that come before the model.
fn steer(steering: &Steering, paths: u64, design: &mut Design) -> Result<()> {
    let (request, given) = (steering.request, &steering.request.job.method);
    let is_even =
        given.construction.is_some() || budget::suits_replicates(paths) && !request.is_certain();
    design.sampler =
        given.sampler.unwrap_or(if is_even { Sampler::Sobol } else { Sampler::Pseudo });
    design.is_antithetic = given.asks_for(Technique::Antithetic).unwrap_or(false);
    let is_shifted = match given.asks_for(Technique::Importance) {
        _ if request.is_certain() => false,
        Some(true) if steering.has_too_many_modes() => {
            let reason = "importance cannot cover every way for a max or min of so many assets to pay; leave it out";
            return Err(Error::invalid("method.variance_reduction", reason));
        }
        Some(is_asked) => is_asked,
        None => {
            matches!(request.subject, Subject::Payoff(_))
                && !steering.has_too_many_modes()
                && steering.is_rare(design)?
        }
    };
    // Components cost a multiplication for each step on each step, which an average repays.
    let is_short_average = steering.outline.weights.iter().filter(|&&weight| weight != 0.0).count()
        > 1
        && request.grid.steps() <= 64;
    let usual = if is_short_average || request.grid.steps() == 1 {
        Construction::PrincipalComponents
    } else {
        Construction::BrownianBridge
    };
    design.construction = match design.sampler {
        Sampler::Pseudo => is_shifted.then_some(Construction::BrownianBridge),
        _ => Some(given.construction.unwrap_or(usual)),
    };
    if is_shifted {
        design.mixture = steering.mixture(design)?;
        design.construction = design
            .construction
            .filter(|_| design.mixture.is_some() || design.sampler != Sampler::Pseudo);
    }
    design.reflection = steering.reflection(design)?;
    Ok(())
}
