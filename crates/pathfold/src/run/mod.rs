//! What can be done with a plan: a batch of prices, a sensitivity, a report on convergence, or paths.

pub mod batch;
pub mod convergence;
pub mod paths;
pub mod sensitivity;

mod cash_flows;

#[cfg(test)]
mod callable_note;

use pathfold_core::multilevel::Outcome;
use pathfold_core::process::FittedSurface;
use pathfold_core::sampling::driver::Driver;

pub use convergence::{Convergence, Cost, LevelReport};

use crate::plan::Plan;
use crate::{Result, SurfaceFit, Valuation};

/// The result of a plan that has run, with its fit, and its cash flows if the job asks for them.
pub fn conclude(driver: &Driver, plan: &Plan, outcome: &Outcome) -> Result<Valuation> {
    let mut valuation = Valuation::new(plan, outcome);
    let surfaces = plan.setup.model.fitted_surfaces()?;
    if !surfaces.is_empty() {
        let (fit, warning) = SurfaceFit::of(&surfaces);
        valuation.fit = Some(fit);
        let left_out = surfaces.iter().find_map(FittedSurface::left_out).map(|expiry| {
            format!("the quotes for expiry {expiry} are all too far from the forward to count, and are left out")
        });
        valuation.warnings.extend(warning.into_iter().chain(left_out));
    }
    if plan.setup.job.method.cash_flows {
        valuation.cash_flows =
            cash_flows::expected(driver, plan, outcome.levels[0].samples, valuation.price)?;
    }
    Ok(valuation)
}
