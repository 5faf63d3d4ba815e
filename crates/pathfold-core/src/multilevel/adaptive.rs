//! Choosing the levels, and the paths on each, for a root-mean-square error.
//!
//! Half of the squared error goes to sampling, and half to the bias of the finest level.

use std::f64::consts::SQRT_2;
use std::sync::OnceLock;

use super::Ladder;
use crate::sampling::driver::Driver;
use crate::sampling::sampler::MAX_REPLICATED_SAMPLES;
use crate::sampling::{Delegate, Experiment};
use crate::stats::Summary;
use crate::{BLOCK, Error, Result};

/// A level's initial sample count: with independent samples, and with replicates.
const FIRST_SAMPLES: [u64; 2] = [10_240, 4_096];
/// The fewest levels from which a bias is estimated.
const FIRST_LEVELS: usize = 3;
/// The cap on total time steps over all paths, about some hours of one core.
const MOST_COST: f64 = 1e13;

/// The result of a multilevel run. A run on a single grid has one level.
#[derive(Clone)]
pub struct Outcome {
    /// Coarsest first.
    pub levels: Vec<Summary>,
    /// The estimated absolute bias of the finest level.
    pub bias: f64,
}

/// Adds levels and samples to reach `rmse`. `build` makes a level's experiment. `delegates` has one
/// entry per level, or is empty.
pub fn estimate(
    driver: &Driver,
    ladder: &Ladder,
    rmse: f64,
    delegates: &[Delegate],
    build: impl Fn(usize) -> Result<Experiment>,
) -> Result<Outcome> {
    let built: Vec<OnceLock<_>> = (0..=ladder.last_level()).map(|_| OnceLock::new()).collect();
    let (mut samplings, mut levels) = (Vec::new(), Vec::new());
    for (level, slot) in built.iter().enumerate() {
        let made = build(level)?;
        let experiment @ Experiment { noise, .. } = slot.get_or_init(|| made);
        let mut sampling = experiment.sampling(driver).delegating(delegates.get(level).copied());
        sampling.extend_to(FIRST_SAMPLES[usize::from(noise.is_replicated())])?;
        levels.push(sampling.summary(0)?);
        samplings.push(sampling);
        if levels.len() < FIRST_LEVELS.min(built.len()) {
            continue;
        }
        let allot = if noise.is_replicated() { double_the_best } else { allot_by_variance };
        while let Some(wanted) = allot(ladder, &levels, 0.5 * rmse * rmse)? {
            for ((sampling, summary), samples) in samplings
                .iter_mut()
                .zip(&mut levels)
                .zip(wanted)
                .filter(|((sampling, _), samples)| *samples > sampling.samples())
            {
                sampling.extend_to(samples)?;
                *summary = sampling.summary(0)?;
            }
        }
        if bias(ladder, &levels) <= rmse / SQRT_2 {
            break;
        }
    }
    Ok(Outcome { bias: bias(ladder, &levels), levels })
}

/// Each level's sample count, proportional to sqrt(variance / cost), that brings the estimator's
/// variance to `target`. `None` if every level already has enough.
fn allot_by_variance(ladder: &Ladder, levels: &[Summary], target: f64) -> Result<Option<Vec<u64>>> {
    let mut variances: Vec<f64> = levels.iter().map(|level| level.variance).collect();
    // A fine level's variance comes from rare paths, which its few samples may have missed. So
    // floor it: under no scheme here does the variance fall faster than the square of the step.
    (2..levels.len()).for_each(|l| {
        variances[l] = variances[l].max(0.5 * variances[l - 1] / ladder.refinement.pow(2) as f64)
    });
    let costs = || (0..levels.len()).map(|level| ladder.cost(level) as f64);
    let total: f64 =
        variances.iter().zip(costs()).map(|(variance, cost)| (variance * cost).sqrt()).sum();
    check_cost(total * total / target)?;
    let samples = |(variance, cost): (&f64, f64)| {
        (((variance / cost).sqrt() * total / target).ceil() as u64).next_multiple_of(BLOCK as u64)
    };
    let wanted: Vec<u64> = variances.iter().zip(costs()).map(samples).collect();
    Ok(wanted.iter().zip(levels).any(|(&wanted, level)| wanted > level.samples).then_some(wanted))
}

/// Allocation for quasi-random points, whose convergence rate is unknown: doubles the samples of
/// the level with the largest variance / cost (Giles and Waterhouse, 2009).
fn double_the_best(ladder: &Ladder, levels: &[Summary], target: f64) -> Result<Option<Vec<u64>>> {
    let variance = |l: usize| levels[l].mean.std_error * levels[l].mean.std_error;
    let cost = |l: usize| levels[l].samples as f64 * ladder.cost(l) as f64;
    if (0..levels.len()).map(variance).sum::<f64>() <= target {
        return Ok(None);
    }
    // A lower bound on the cost, which assumes that every standard error falls as 1 / samples.
    check_cost((0..levels.len()).map(|l| cost(l) * (variance(l) / target).sqrt()).sum())?;
    let best = (0..levels.len())
        .max_by(|&a, &b| (variance(a) / cost(a)).total_cmp(&(variance(b) / cost(b))))
        .unwrap_or(0);
    if levels[best].samples == MAX_REPLICATED_SAMPLES {
        check_cost(f64::INFINITY)?;
    }
    Ok(Some((0..levels.len()).map(|l| levels[l].samples << u8::from(l == best)).collect()))
}

fn check_cost(steps: f64) -> Result<()> {
    if steps > MOST_COST {
        let reason = format!(
            "would take about {steps:.0e} time steps, and the most is {MOST_COST:e}; raise it"
        );
        return Err(Error::invalid("method.multilevel.rmse", reason));
    }
    Ok(())
}

/// The remaining bias: the geometric sum of the omitted corrections, at the decay rate fitted to the last three.
fn bias(ladder: &Ladder, levels: &[Summary]) -> f64 {
    let sizes: Vec<f64> = levels[1..].iter().map(|level| level.mean.value.abs()).collect();
    // Noise can make the fitted rate anything. The schemes have weak order 1, or at worst 1/2.
    let rate = Some(fitted_rate(&sizes[sizes.len().saturating_sub(3)..], ladder.refinement))
        .filter(|rate| !rate.is_nan())
        .map_or(1.0, |rate| rate.clamp(0.5, 1.0));
    let fall = libm::pow(ladder.refinement as f64, rate);
    match sizes[..] {
        [] => 0.0,
        [last] => last / (fall - 1.0),
        [.., before, last] => last.max(before / fall) / (fall - 1.0),
    }
}

/// The least-squares rate r at which the values fall by a factor of refinement^r from one to the next.
pub fn fitted_rate(values: &[f64], refinement: usize) -> f64 {
    let centred =
        || (0..values.len()).map(|index| index as f64 - 0.5 * (values.len() as f64 - 1.0));
    let slope = centred().zip(values).map(|(x, value)| x * libm::log(value.abs())).sum::<f64>()
        / centred().map(|x| x * x).sum::<f64>();
    -slope / libm::log(refinement as f64)
}
