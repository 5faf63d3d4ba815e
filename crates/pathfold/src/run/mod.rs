//! Running plans: for a batch of prices, a sensitivity, a convergence or policy report, or simulated paths.

pub mod batch;
pub mod convergence;
pub mod paths;
pub mod policy;
pub mod sensitivity;

mod cash_flows;
mod context;

pub use context::{Context, check_environment};
pub use convergence::{Convergence, Cost, LevelReport};
use pathfold_core::check::when;
use pathfold_core::multilevel::Outcome;
use pathfold_core::process::FittedSurface;
use pathfold_core::sampling::driver::Driver;

use crate::plan::Plan;
use crate::setup::RefinedJob;
use crate::{Job, Result, SurfaceFit, Valuation};

/// Whether a plan was accepted or needs refining.
pub enum Verdict<T> {
    Done(T),
    /// The bias was too large: run this refined job instead.
    Again(Box<RefinedJob>),
}

/// Plans a single job, and replans with more steps or training paths until the audit and `run` both accept.
pub fn refine_until_accepted<T>(
    context: &Context,
    job: &Job,
    mut run: impl FnMut(&Plan) -> Result<Verdict<T>>,
) -> Result<T> {
    let (driver, mut attempt) = (&context.driver, RefinedJob::first(job));
    loop {
        let setup = attempt.setup(&context.fitter())?;
        let mut plan = Plan::new(driver, &setup, None)?;
        let verdict = match plan.audit(driver)? {
            Some(next) => Verdict::Again(Box::new(next)),
            None => run(&plan)?,
        };
        match verdict {
            Verdict::Done(result) => return Ok(result),
            Verdict::Again(next) => attempt = *next,
        }
    }
}

/// The valuation of a finished run, or a refined job if the run needs more time steps.
pub fn judge(driver: &Driver, plan: &Plan, outcome: &Outcome) -> Result<Verdict<Valuation>> {
    match plan.with_more_steps(outcome) {
        Some(attempt) => Ok(Verdict::Again(Box::new(attempt))),
        None => conclude(driver, plan, outcome).map(Verdict::Done),
    }
}

/// The valuation of a finished run, with its surface fit, and its dual bound and cash flows if the job asks for them.
pub fn conclude(driver: &Driver, plan: &Plan, outcome: &Outcome) -> Result<Valuation> {
    let bounded = plan.trained.as_ref().filter(|trained| trained.settings.upper_bound);
    let seed = plan.setup.job.method.seed;
    let dual = bounded
        .map(|trained| plan.setup.problem()?.duality_gap(driver, &trained.policy, seed))
        .transpose()?;
    let (mut valuation, dating) = (Valuation::new(plan, outcome, dual), plan.setup.job.dating);
    let surfaces = plan.setup.model.fitted_surfaces();
    if !surfaces.is_empty() {
        let (fit, warning) = SurfaceFit::of(&surfaces, dating);
        valuation.fit = Some(fit);
        let left_out = surfaces.iter().find_map(FittedSurface::left_out).map(|expiry| {
            let expiry = when(expiry);
            format!("the quotes that expire at {expiry} are all too far from the forward to count, and are left out")
        });
        valuation.warnings.extend(warning.into_iter().chain(left_out));
    }
    if plan.setup.job.method.cash_flows {
        valuation.cash_flows =
            cash_flows::expected(driver, plan, outcome.levels[0].samples, valuation.price)?;
    }
    valuation.warnings = valuation.warnings.into_iter().map(|text| dating.message(text)).collect();
    Ok(valuation)
}
