//! Measuring how a scheme converges.

use pathfold_core::check;
use pathfold_core::multilevel::fitted_rate;
use pathfold_core::stats::Summary;

use super::Context;
use crate::plan::{Design, Plan, Target, path_count};
use crate::setup::Setup;
use crate::{Error, Job, Multilevel, Result, Sampler, Valuation};

/// How a job's levels behave, from [`Engine::convergence`](crate::Engine::convergence).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The levels, coarsest first.
    pub levels: Vec<LevelReport>,
    /// The weak rate: |mean correction| ∝ Δt^alpha. Like the other rates, it is fitted to the finer half of the levels.
    pub alpha: f64,
    /// The variance rate: a correction's variance ∝ Δt^beta.
    pub beta: f64,
    /// The cost rate: a sample's cost ∝ Δt^(-gamma).
    pub gamma: f64,
}

/// One level of a [`Convergence`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LevelReport {
    /// The time steps of a fine path.
    pub steps: usize,
    /// The time steps, fine and coarse, in one sample.
    pub cost: usize,
    /// The mean of the correction, fine less coarse.
    pub mean: f64,
    /// The variance of the correction.
    pub variance: f64,
    /// The kurtosis of the correction. Above about 100, the variance estimate rests on few paths.
    pub kurtosis: f64,
    /// The mean of the fine value alone.
    pub fine_mean: f64,
    /// The variance of the fine value alone.
    pub fine_variance: f64,
    /// The gap between `mean` and the change in `fine_mean` from the previous level, over three times
    /// the sum of the three standard errors. Above 1, the sum does not telescope.
    pub consistency: f64,
}

/// The total time steps needed to reach an RMSE, from [`Convergence::cost`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The cost of the multilevel run.
    pub multilevel: f64,
    /// The cost of plain Monte Carlo on the run's finest grid alone.
    pub single_level: f64,
    /// The cost of plain Monte Carlo on each of the run's grids in turn, as measuring the bias would take.
    pub every_level: f64,
}

impl Convergence {
    /// Compares the cost of a multilevel result of the same job with that of plain Monte Carlo on 2 V /
    /// rmse^2 paths, where V is `fine_variance`. `None` if the result is not a multilevel one.
    pub fn cost(&self, result: &Valuation) -> Option<Cost> {
        let (rmse, levels) = (result.method.multilevel?.rmse, &result.levels);
        let plain = |l: usize| {
            2.0 * self.levels[l.min(self.levels.len() - 1)].fine_variance / (rmse * rmse)
                * levels[l].steps as f64
        };
        let sampled = |l: usize| {
            levels[l].paths as f64
                * (levels[l].steps + if l > 0 { levels[l - 1].steps } else { 0 }) as f64
        };
        Some(Cost {
            multilevel: (0..levels.len()).map(sampled).sum(),
            single_level: plain(levels.len().checked_sub(1)?),
            every_level: (0..levels.len()).map(plain).sum(),
        })
    }
}

pub fn measure(context: &Context, job: &Job, levels: usize, paths: u64) -> Result<Convergence> {
    let settings = job.method.multilevel.unwrap_or(Multilevel::new(1.0));
    let job = job.clone().method(job.method.clone().multilevel(settings).sampler(Sampler::Pseudo));
    let (driver, setup) = (&context.driver, Setup::new(&job, &context.fitter())?);
    let mut plan = Plan::new(driver, &setup, None)?;
    let Target::Rmse(_, ladder) = &mut plan.target else { unreachable!("the job asks for levels") };
    ladder.is_diagnosed = true;
    let ladder = *ladder;
    if plan.levels() < 3 {
        return Err(Error::invalid(
            "method.scheme",
            "leaves no levels to compare: it has no bias here, or the dates are too many",
        ));
    }
    check::count("levels", levels as u64, 3, plan.levels() as u64)?;
    check::count("paths", paths, 2, check::MAX_PATHS)?;
    let samples =
        path_count::stop(&Design::PLAIN, paths / plan.design.paths_per_sample(), None)?.samples;

    let (mut reports, mut before) = (Vec::new(), None);
    for level in 0..levels {
        let experiment = Plan::experiment(&[&plan], level)?;
        let mut sampling = experiment.sampling(driver);
        sampling.extend_to(samples)?;
        let Summary { mean, variance, extras, .. } = sampling.summary(0)?;
        let (fine, m, [fine_square, square, cube, fourth]) =
            (extras[0], mean.value, [1, 2, 3, 4].map(|row| extras[row].value));
        let consistency = before.replace(fine).map_or(0.0, |coarse: crate::Estimate| {
            (m - fine.value + coarse.value).abs()
                / (3.0 * (mean.std_error + fine.std_error + coarse.std_error))
                    .max(f64::MIN_POSITIVE)
        });
        reports.push(LevelReport {
            steps: ladder.steps(level),
            cost: ladder.cost(level),
            mean: m,
            variance,
            kurtosis: (fourth - m * (4.0 * cube - m * (6.0 * square - 3.0 * m * m)))
                / (variance * variance).max(f64::MIN_POSITIVE),
            fine_mean: fine.value,
            fine_variance: fine_square - fine.value * fine.value,
            consistency,
        });
    }
    let rate = |of: fn(&LevelReport) -> f64| {
        fitted_rate(
            &reports[levels / 2..].iter().map(of).collect::<Vec<f64>>(),
            settings.refinement,
        )
    };
    Ok(Convergence {
        alpha: rate(|level| level.mean),
        beta: rate(|level| level.variance),
        gamma: -rate(|level| level.cost as f64),
        levels: reports,
    })
}
