//! The derivative of a price by any parameter.

use pathfold_core::greeks::FiniteDifferences;
use pathfold_core::model::Dynamics;
use pathfold_core::process::Grid;
use pathfold_core::simulation::{BumpedModel, BumpedModels};

use super::Context;
use crate::plan::Plan;
use crate::setup::{Refinable, Setup};
use crate::{Bumps, Error, Estimate, Job, Method, Model, Result};

/// The weighted sum of a job's values under these models.
pub fn difference(context: &Context, job: &Job, models: [(Model, f64); 2]) -> Result<Estimate> {
    if job.method.multilevel.is_some() {
        return Err(Error::invalid(
            "method.multilevel",
            "gives no sensitivities; use tolerance and steps",
        ));
    }
    let job = job.clone().method(Method { greeks: Vec::new(), ..job.method.clone() });
    let (driver, mut setup) = (&context.driver, Setup::new(&job, &context.fitter())?);
    setup.refinable = Refinable::default();
    let bumped_model = |(model, weight): &(Model, f64)| {
        let (model, grid) = (checked_bump(&setup, model)?, setup.grid.clone());
        Ok(BumpedModel { bumps: Vec::new(), model, grid, weights: vec![(0, *weight)] })
    };
    let list: Vec<BumpedModel> = models.iter().map(bumped_model).collect::<Result<_>>()?;
    let mut plan = Plan::new(driver, &setup, None)?;
    let may_jump =
        FiniteDifferences::new(plan.design.paths(&setup), &*setup.contract, Bumps::new())
            .may_jump();
    let on = |grid: &Grid| {
        let moved = list
            .iter()
            .map(|bumped_model| BumpedModel { grid: grid.clone(), ..bumped_model.clone() });
        Some(BumpedModels { list: moved.collect(), rows: 1, may_jump })
    };
    plan.design.bumped_models = on(&setup.grid);
    plan.coarser
        .iter_mut()
        .for_each(|coarser| coarser.design.bumped_models = on(&coarser.setup.grid));
    let summary = Plan::run(driver, &[&plan], &[])?.remove(0)?.levels.remove(0);

    if plan.trained.is_none_or(|trained| trained.taken_today(summary.mean.value).is_none()) {
        return Ok(summary.extras[0]);
    }
    let taken = |BumpedModel { model, weights, .. }: &BumpedModel| {
        Some(weights[0].1 * setup.contract.choices()?.intrinsic(model.spots())?.value())
    };
    Ok(Estimate::new(list.iter().filter_map(taken).sum::<f64>() + 0.0, 0.0))
}

fn checked_bump(setup: &Setup, model: &Model) -> Result<Dynamics> {
    let (own, bumped) = (&setup.model, model.dynamics()?);
    let is_same_kind = std::mem::discriminant(model) == std::mem::discriminant(&setup.job.model);
    if !is_same_kind || own.assets() != bumped.assets() || own.breakpoints() != bumped.breakpoints()
    {
        return Err(Error::invalid(
            "model",
            "must keep its kind, its assets and its dates when it is bumped",
        ));
    }
    if !FiniteDifferences::new(setup.paths(), &*setup.contract, Bumps::new())
        .is_on_same_side(&bumped)
    {
        return Err(Error::invalid(
            "size",
            "takes today's level across a barrier or a kink; make it smaller",
        ));
    }
    bumped.fitted(&setup.fitter)
}
