//! Simulated paths as an array.

use ndarray::Array3;
use pathfold_core::driver::Driver;
use pathfold_core::path::{Grid, Setting, simulate_prices};
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::sampler::Noise;

use crate::stepping::Stepping;
use crate::{Error, Method, Model, Result, Sampler, Schedule};

pub fn simulate(
    driver: &Driver,
    model: &Model,
    schedule: Schedule,
    method: &Method,
) -> Result<Array3<f64>> {
    let model = model.dynamics();
    model.check()?;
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
    let Stepping { scheme, steps, .. } =
        Stepping::new(model, &schedule, method.scheme, method.steps)?;
    let grid = Grid::new(model, &schedule, steps)?;
    let noise = Noise::pseudo(Streams::new(method.seed, Purpose::Pricing));
    simulate_prices(driver, Setting::new(model, scheme, &grid), schedule, &noise, paths)
}
