//! Simulated paths as an array.

use ndarray::Array3;
use pathfold_core::path::PathSetup;
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::simulation::simulate_prices;
use pathfold_kernels::random::{Purpose, Streams};

use super::Context;
use crate::setup::{TimeSteps, plain_precision};
use crate::{Error, Method, Model, Result, Sampler, Schedule};

pub fn simulate(
    context: &Context,
    model: &Model,
    schedule: Schedule,
    method: &Method,
) -> Result<Array3<f64>> {
    let mut model = model.dynamics()?.fitted(&context.fitter())?;
    model.precision = method
        .precision
        .unwrap_or(plain_precision(model.typical_vol() * schedule.maturity().sqrt(), method));
    let model = &model;
    method.check()?;
    if method.sampler.is_some_and(|sampler| sampler != Sampler::Pseudo)
        || method.variance_reduction.iter().flatten().count() > 0
    {
        return Err(Error::invalid(
            "method",
            "paths come from the pseudo sampler, with no variance_reduction",
        ));
    }
    let paths = method.paths.ok_or_else(|| Error::invalid("method.paths", "is required"))?;
    let TimeSteps { scheme, steps, .. } =
        TimeSteps::new(model, &schedule, method.scheme, method.steps)?;
    let grid = schedule.grid(model, steps)?;
    let noise =
        Noise::pseudo(Streams::new(method.seed, Purpose::Pricing)).in_precision(model.precision);
    simulate_prices(&context.driver, PathSetup::new(model, scheme, &grid), schedule, &noise, paths)
}
