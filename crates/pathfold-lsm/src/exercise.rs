//! A policy as something that the engine can average.

use std::sync::Arc;

use pathfold_core::path::{Observations, Quantity, Setting};
use pathfold_core::row::take;
use pathfold_core::{Result, Row};

use crate::hedge::Hedge;
use crate::journey::Journey;
use crate::problem::Recipe;
use crate::strategy::Strategy;
use crate::{EarlyExercise, Policy, Problem};

/// The policy's cash flow, and then its hedge's gains if it has one.
pub struct Exercise {
    pub policy: Policy,
    pub hedge: Option<Hedge>,
    pub option: EarlyExercise,
    /// How the policy was fitted, unless it was given.
    pub recipe: Option<Recipe>,
}

impl Quantity for Exercise {
    fn rows(&self) -> usize {
        1 + usize::from(self.hedge.is_some())
    }

    fn scratch_rows(&self) -> usize {
        Journey::scratch_rows(self.policy.strategy())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let strategies = partition(&self.policy, seen.block());
        let mut journey = Journey::new(
            strategies,
            self.hedge.as_ref(),
            seen.layout(),
            seen.underlying(),
            out,
            scratch,
        );
        journey.leave(0, 1.0, seen.state(0));
        (1..seen.times().len())
            .for_each(|date| journey.arrive(date, seen.discount(date), seen.state(date)));
    }

    /// The policy is a rule in the state, which serves every spot alike, so for a bumped spot it
    /// stays frozen. Other bumps move the best boundary. A frozen one that is slightly off would
    /// then gain or lose at first order, by 2% of a put's vega, so it is fitted again on the same
    /// noise. The hedge is always made anew, to stay a martingale.
    fn rebound(&self, setting: Setting) -> Result<Option<Arc<dyn Quantity>>> {
        let actual = |times: &Vec<f64>| times.iter().map(|&time| setting.actual(time)).collect();
        let option = EarlyExercise {
            times: actual(&self.option.times),
            coarse_times: self.option.coarse_times.as_ref().map(actual),
            ..self.option.clone()
        };
        let problem = Problem::new(&option, setting.model, setting.scheme, setting.stretched)?;
        let policy = match self
            .recipe
            .as_ref()
            .filter(|recipe| recipe.spots == setting.model.spots())
        {
            Some(recipe) => problem.fit_policy(recipe)?.0,
            None => {
                let mut fitted = (*self.policy.0).clone();
                let rules =
                    fitted.partitions.iter_mut().flatten().flat_map(|strategy| &mut strategy.rules);
                rules.for_each(|rule| rule.time = setting.actual(rule.time));
                Policy(Arc::new(fitted))
            }
        };
        let hedge = self.hedge.as_ref().and_then(|_| problem.hedge(policy.strategy()));
        Ok(Some(Arc::new(Net(Self { policy, hedge, option, recipe: None }))))
    }
}

/// The cash flow less the hedge's gains.
struct Net(Exercise);

impl Quantity for Net {
    fn rows(&self) -> usize {
        1
    }

    fn scratch_rows(&self) -> usize {
        self.0.rows() + self.0.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let both = take(&mut scratch, self.0.rows());
        self.0.values(seen, both, scratch);
        out[0].set_weighted_sum([1.0, -1.0].into_iter().zip(&*both));
    }
}

/// For each date after today, 1 on the paths that exercise on it.
pub struct Stopping(pub Policy);

impl Quantity for Stopping {
    fn rows(&self) -> usize {
        self.0.strategy().last_date()
    }

    fn scratch_rows(&self) -> usize {
        1 + Journey::scratch_rows(self.0.strategy())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let (cash, strategy) = (take(&mut scratch, 1), &partition(&self.0, seen.block())[..1]);
        let mut journey =
            Journey::new(strategy, None, seen.layout(), seen.underlying(), cash, scratch);
        for (date, stopped) in (1..).zip(out) {
            stopped.clone_from(journey.waiting());
            journey.arrive(date, 1.0, seen.state(date));
            stopped.add_scaled(-1.0, journey.waiting());
        }
    }
}

/// Blocks go to the partitions in turn.
pub fn partition(policy: &Policy, block: u64) -> &[Strategy] {
    &policy.0.partitions[(block % policy.0.partitions.len() as u64) as usize]
}
