//! The derivative of a price by any parameter.

use pathfold_core::driver::Driver;
use pathfold_core::path::{Level, Scenario, Scenarios};

use crate::plan::Plan;
use crate::request::{Request, Subject};
use crate::{Error, Estimate, Job, Method, Model, Result, greeks};

/// The weighted sum of a job's values under these models.
pub fn difference(driver: &Driver, job: &Job, models: [(Model, f64); 2]) -> Result<Estimate> {
    if job.method.multilevel.is_some() {
        return Err(Error::invalid(
            "method.multilevel",
            "gives no sensitivities; use tolerance and steps",
        ));
    }
    let job = job.clone().method(Method { greeks: Vec::new(), ..job.method.clone() });
    let request = Request::new(&job)?;
    models.iter().try_for_each(|(model, _)| check_bumped(&request, model))?;
    let mut plan = Plan::new(driver, &request)?;
    let scenario = |(model, weight): &(Model, f64)| Scenario {
        model: model.clone(),
        grid: request.grid.clone(),
        weights: vec![(0, *weight)],
    };
    let may_jump = greeks::situation(&request, plan.design.withholding.is_some()).may_jump();
    plan.design.scenarios =
        Some(Scenarios { list: models.iter().map(scenario).collect(), rows: 1, may_jump });
    let summary = Plan::simulate(driver, &[&plan])?.remove(0)?;
    match (&request.subject, &plan.trained) {
        (Subject::EarlyExercise(option), Some(trained))
            if trained.is_worth_exercising(summary.mean.value) =>
        {
            let level = |model: &Model| {
                Level::new(&option.vanilla.underlying, model.dynamics().spots()).today()
            };
            let change: f64 = models.iter().map(|(model, weight)| weight * level(model)).sum();
            Ok(Estimate::new(option.vanilla.right.sign() * change + 0.0, 0.0))
        }
        _ => Ok(summary.extras[0]),
    }
}

fn check_bumped(request: &Request, model: &Model) -> Result<()> {
    model.dynamics().check()?;
    let outline = |model: &Model| {
        (std::mem::discriminant(model), model.dynamics().assets(), model.dynamics().breakpoints())
    };
    if outline(model) != outline(&request.job.model) {
        return Err(Error::invalid(
            "model",
            "must keep its kind, its assets and its dates when it is bumped",
        ));
    }
    if !greeks::situation(request, false).is_on_same_side(model) {
        return Err(Error::invalid(
            "size",
            "takes today's level across a barrier or a kink; make it smaller",
        ));
    }
    Ok(())
}
