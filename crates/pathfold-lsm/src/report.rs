//! What a policy does, for people to look at.

use std::sync::Arc;

use pathfold_core::driver::Driver;
use pathfold_core::integrand::Shape;
use pathfold_core::model::{Coordinate, Layout};
use pathfold_core::path::{Claim, Level, Setting, Simulation, Term};
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::row::rows;
use pathfold_core::sampler::Noise;
use pathfold_core::sampling::Sampling;
use pathfold_core::{BLOCK, Result, Row};
use serde::Serialize;

use crate::exercise::Stopping;
use crate::strategy::{Market, Strategy};
use crate::{Policy, Problem, Trained};

const PATHS: u64 = 1 << 17;

/// A policy, and what it does on each date after today.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ExerciseReport {
    /// The dates.
    pub times: Vec<f64>,
    /// The chance of exercising on each, if the option is not exercised today. They come from
    /// 131,072 fresh paths, so their standard errors are under 0.0014.
    pub probabilities: Vec<f64>,
    /// For one asset, the level nearest the strike at which the policy exercises on each date, if
    /// there is any. Under Heston it is for a typical variance. It is empty for several assets.
    pub boundary: Vec<Option<f64>>,
    /// The policy.
    pub policy: Policy,
}

impl Problem<'_> {
    pub fn report(
        &self,
        driver: &Driver,
        Trained { policy, .. }: &Trained,
        seed: u64,
    ) -> Result<ExerciseReport> {
        let (times, mut probabilities) = (policy.times(), Vec::new());
        if !times.is_empty() {
            let term = Term::quantity(self.option.schedule(), Arc::new(Stopping(policy.clone())));
            let claim = Claim {
                terms: vec![term],
                shape: Shape { extras: times.len() - 1, ..Shape::default() },
            };
            let simulation =
                Simulation::new(Setting::new(self.model, self.scheme, self.grid), [&claim])?;
            let noise = Noise::pseudo(Streams::new(seed, Purpose::Pricing));
            let mut sampling = Sampling::new(driver, &simulation, &noise);
            sampling.extend_to(PATHS)?;
            let summary = sampling.summary(0)?;
            probabilities.extend(
                [summary.mean].iter().chain(&summary.extras).map(|estimate| estimate.value),
            );
        }
        let level = Level::new(&self.option.vanilla.underlying, &vec![1.0; self.model.assets()]);
        let dates = (1..=times.len()).filter(|_| {
            self.model.assets() == 1
                && level.as_product().is_some_and(|(_, powers)| powers == [1.0])
        });
        let boundary = dates.map(|date| boundary(policy.strategy(), &level, date)).collect();
        Ok(ExerciseReport { times, probabilities, boundary, policy: policy.clone() })
    }
}

/// Scans away from the strike for the first exercise, and then scans the cell that it is in.
fn boundary(strategy: &Strategy, level: &Level, date: usize) -> Option<f64> {
    let (lens, layout) = (strategy.lens, Layout::new(&[1.0], Coordinate::Price));
    if date == strategy.last_date() {
        return Some(lens.strike);
    }
    let mut state = vec![Row::ZERO];
    state.extend(strategy.rules[date].scales[1..].iter().map(|scale| Row::splat(scale.centre)));
    let (mut view, mut scratch, mut premium) =
        (rows(lens.rows()), rows(strategy.regressors.scratch_rows()), Row::ZERO);
    let (mut near, mut width) = (
        lens.strike,
        lens.sign * if lens.sign < 0.0 { lens.strike.abs() } else { 8.0 * strategy.spread },
    );
    for _ in 0..3 {
        width /= BLOCK as f64;
        state[0]
            .iter_mut()
            .enumerate()
            .for_each(|(p, price)| *price = (near + width * (p + 1) as f64) / level.today());
        strategy.look(
            date,
            Market { layout: &layout, level, needs_prices: false },
            &state,
            &mut view,
        );
        strategy.decide(date, lens.view(&view), &mut scratch, &mut premium);
        near += width * premium.iter().position(|&premium| premium < 0.0)? as f64;
    }
    Some(near + width)
}
