//! How many paths to run.

use pathfold_core::BLOCK;
use pathfold_core::check::{self, MAX_AMOUNT};
use pathfold_core::sampling::sampler::MAX_REPLICATED_SAMPLES;
use pathfold_core::sampling::stop::{BiasRule, Stop};

use super::Design;
use crate::{Error, Method, Result, Sampler};

/// The most paths by default: in general, under the lognormal hedge, and under a lattice's. What a close hedge leaves
/// needs fewer.
pub const USUAL: u64 = 1 << 18;
pub const UNDER_LOGNORMAL_HEDGE: u64 = 1 << 16;
pub const UNDER_LATTICE_HEDGE: u64 = 1 << 14;

/// The method's `paths`, or by default a power of two that takes a fraction of a second (with a
/// tolerance, a cap of about a minute). `work` is a path's steps times its assets. `usual` caps the
/// default without a tolerance.
pub fn asked_for(method: &Method, work: usize, usual: u64) -> u64 {
    let (budget, most): (u64, u64) = match method.tolerance {
        Some(_) => (1 << 35, 1 << 32),
        None => (1 << 25, usual),
    };
    method.paths.unwrap_or(1 << (budget / work.max(1) as u64).clamp(1 << 10, most).ilog2())
}

/// Whether this number of paths is in the range that replicated quasi-random sampling can run.
pub fn suits_replicates(paths: u64) -> bool {
    (2 * BLOCK as u64..=MAX_REPLICATED_SAMPLES).contains(&paths)
}

/// The stopping rule, with `paths` rounded to a count that the design can run: up, or down if it caps a tolerance.
pub fn stop(design: &Design, paths: u64, tolerance: Option<f64>) -> Result<Stop> {
    let (each, is_cap) = (design.paths_per_sample(), tolerance.is_some());
    let samples = if is_cap { paths / each } else { paths.div_ceil(each) }.max(2);
    if design.sampler == Sampler::Pseudo {
        return Ok(Stop { samples, tolerance, bias: BiasRule::Unmeasured });
    }
    let samples = if is_cap {
        1 << samples.min(MAX_REPLICATED_SAMPLES).ilog2()
    } else {
        samples.next_power_of_two()
    };
    if is_cap && samples < BLOCK as u64 {
        let reason = format!(
            "the {} sampler needs at least {}, which is over this cap",
            design.sampler,
            BLOCK as u64 * each
        );
        return Err(Error::invalid("method.paths", reason));
    }
    if samples > MAX_REPLICATED_SAMPLES {
        let reason = format!(
            "the {} sampler has at most {MAX_REPLICATED_SAMPLES} points; use pseudo",
            design.sampler
        );
        return Err(Error::invalid("method.paths", reason));
    }
    Ok(Stop { samples: samples.max(BLOCK as u64), tolerance, bias: BiasRule::Unmeasured })
}

/// The paths and the steps, in that order, that give one run the least mean square error for a
/// `budget` of paths times steps.
///
/// `variance` is that of one path, and n steps leave a bias of `bias` / n^`order`. The rule is that of
/// Duffie and Glynn (1995).
///
/// ```
/// // With Euler's scheme, a thousand times the budget buys ten times the steps.
/// assert_eq!(pathfold::split_budget(4e6, 8.0, 1.0, 1.0)?, (40_000, 100));
/// assert_eq!(pathfold::split_budget(4e9, 8.0, 1.0, 1.0)?, (4_000_000, 1_000));
/// # Ok::<(), pathfold::Error>(())
/// ```
pub fn split_budget(budget: f64, variance: f64, bias: f64, order: f64) -> Result<(u64, usize)> {
    check::between("budget", budget, 2.0, 1e18)?;
    check::positive("variance", variance, MAX_AMOUNT * MAX_AMOUNT)?;
    check::amount("bias", bias)?;
    check::positive("order", order, 10.0)?;
    let ideal = libm::pow(2.0 * order * bias * bias * budget / variance, 1.0 / (2.0 * order + 1.0));
    let error =
        |steps: f64| variance * steps / budget + bias * bias / libm::pow(steps, 2.0 * order);
    let [fewer, more] =
        [ideal.floor(), ideal.ceil()].map(|steps| steps.clamp(1.0, (budget / 2.0).floor()));
    let steps = if error(fewer) <= error(more) { fewer } else { more };
    Ok(((budget / steps) as u64, steps as usize))
}
