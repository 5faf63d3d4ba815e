//! What a policy does, for people to look at.

use std::sync::Arc;

use pathfold_core::contract::{EventRows, Party, Vanilla};
use pathfold_core::model::Layout;
use pathfold_core::path::{Composite, Observations, Timeline};
use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::simulation::{Claim, ClaimPart, PathFunction, Simulation};
use pathfold_core::{BLOCK, Result, Row, each_path};
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_kernels::row::{rows, take};
use serde::Serialize;

use crate::claim::Exercised;
use crate::exercise::EventRunner;
use crate::policy::{Policy, Strategy, Subject};
use crate::problem::Problem;

const PATHS: u64 = 1 << 17;

/// A policy, and what it does on each date after today.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ExerciseReport {
    /// The dates.
    pub times: Vec<f64>,
    /// The probability of exercise on each date, given no exercise today. The estimates use 131,072 fresh
    /// paths, so their standard errors are under 0.0014.
    pub probabilities: Vec<f64>,
    /// For one asset, the level nearest the strike at which the policy exercises on each date, if
    /// there is any. Under Heston it is for a typical variance. It is empty for several assets.
    pub boundary: Vec<Option<f64>>,
    /// The policy.
    pub policy: Policy,
}

impl Problem<'_> {
    pub fn report(&self, driver: &Driver, policy: Policy, seed: u64) -> Result<ExerciseReport> {
        let (times, mut probabilities) = (policy.times(), Vec::new());
        if !times.is_empty() {
            let claim = Claim::plain(ClaimPart::function(
                self.schedule(),
                Arc::new(self.choices_taken(&policy, policy.choices().collect())?),
            ));
            let simulation = Simulation::new(self.setup, [&claim])?;
            let noise = Noise::pseudo(Streams::new(seed, Purpose::Pricing));
            let mut sampling = Sampling::new(driver, &simulation, &noise);
            sampling.extend_to(PATHS)?;
            let summary = sampling.summary(0)?;
            probabilities.extend(
                [summary.mean]
                    .iter()
                    .chain(&summary.extras)
                    .step_by(2)
                    .map(|estimate| estimate.value),
            );
        }
        let boundary = match &policy.0.subject {
            Subject::Option(option) if policy.0.assets == 1 => {
                self.boundary(option, policy.strategy())?
            }
            _ => Vec::new(),
        };
        Ok(ExerciseReport { times, probabilities, boundary, policy })
    }

    pub fn choices_taken(&self, policy: &Policy, events: Vec<usize>) -> Result<ChoicesTaken> {
        Ok(ChoicesTaken { events, exercised: self.exercised(policy.clone(), false)? })
    }

    /// The exercise boundary on each date. Empty unless the level is a multiple of the price.
    fn boundary(&self, option: &Vanilla, strategy: &Strategy) -> Result<Vec<Option<f64>>> {
        let composite = Composite::new(&option.underlying, &[1.0]);
        if composite.as_product().is_none_or(|(_, powers)| powers != [1.0]) {
            return Ok(Vec::new());
        }
        let hidden = Vec::from_iter(1..=self.stepper.layout().hidden.len());
        let layout = Layout { state_rows: 1 + hidden.len(), hidden, ..Layout::of_prices(1) };
        let timeline = Timeline::new(strategy.times(), Vec::new(), composite);
        let runner =
            EventRunner::new(&**self.contract, &layout, &timeline)?.with_prices_for(strategy, None);
        Ok((1..strategy.rules.len()).map(|event| scan(&runner, option, strategy, event)).collect())
    }
}

/// Finds the exercise level nearest the strike by a grid search, refined twice within the cell found.
fn scan(runner: &EventRunner, option: &Vanilla, strategy: &Strategy, event: usize) -> Option<f64> {
    if event == strategy.last_event() {
        return Some(option.strike);
    }
    let rule = &strategy.rules[event];
    let mut state = vec![Row::ZERO];
    state.extend(rule.scales[1..].iter().map(|scale| Row::splat(scale.centre)));
    let (mut view, mut scratch) =
        (rows(runner.view_rows()), rows(strategy.regressors.scratch_rows()));
    let mut premium = Row::ZERO;
    let mut near = option.strike;
    let mut width =
        if option.right.sign() < 0.0 { -option.strike.abs() } else { 8.0 * strategy.deviation };
    for _ in 0..3 {
        width /= BLOCK as f64;
        for (p, price) in state[0].iter_mut().enumerate() {
            *price = (near + width * (p + 1) as f64) / runner.timeline.composite.today();
        }
        runner.run(
            event,
            &rule.laws,
            &state,
            EventRows { state: &mut [], scratch: &mut [], paid: &mut premium, offer: &mut view },
        );
        strategy.decide(event, Party::Holder, runner.view(&view), &mut scratch, &mut premium);
        near += width * premium.iter().position(|&premium| premium < 0.0)? as f64;
    }
    Some(near + width)
}

/// Two rows for each of `events`: 1 on the paths that exercise there, and the undiscounted amount exercised.
pub struct ChoicesTaken {
    exercised: Exercised,
    pub events: Vec<usize>,
}

impl PathFunction for ChoicesTaken {
    fn rows(&self) -> usize {
        2 * self.events.len()
    }

    fn scratch_rows(&self) -> usize {
        1 + self.exercised.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let (cash, mut waited) = (take(&mut scratch, 1), Row::splat(1.0));
        self.exercised.follow(seen, cash, scratch, |event, run| {
            let (waiting, choice) = (run.waiting(), self.events.binary_search(&event));
            if let Ok([taken, amount, ..]) = choice.map(|choice| &mut out[2 * choice..]) {
                let offered = run.amount();
                each_path!(|p| taken[p] = waited[p] * f64::from(waiting[p] == 0.0));
                each_path!(|p| amount[p] = taken[p] * offered[p]);
            }
            each_path!(|p| waited[p] = f64::from(waiting[p] != 0.0));
        });
    }
}
