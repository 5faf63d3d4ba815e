//! A contract's payments in a few legs of time, each less what was expected of it.
//!
//! A likelihood ratio has mean 1 whatever went before. So a payment needs only the ratio up to its own date, and a
//! known amount can be taken off what is still to come. Both remove noise.

use std::sync::Arc;

use pathfold_kernels::row::take;

use crate::contract::{Contract, EventRows};
use crate::path::Observations;
use crate::simulation::PathFunction;
use crate::{Row, each_path};

const MOST_LEGS: usize = 24;

/// As a path function, its rows are each leg's discounted payments, followed by the survival at the leg's end.
#[derive(Clone)]
pub struct Legs {
    pub(super) contract: Arc<dyn Contract>,
    /// Each leg's last event.
    pub(super) ends: Vec<usize>,
}

impl Legs {
    /// The contract must be stepwise, and have an event.
    pub fn new(contract: &Arc<dyn Contract>) -> Self {
        let (events, dates) = (contract.events(), contract.schedule().dates());
        let last = events.len() - 1;
        let paying = Vec::from_iter(
            (0..last).filter(|&event| events[event].pays && dates[events[event].date] > 0.0),
        );
        let ends = paying
            .iter()
            .copied()
            .step_by(paying.len().div_ceil(MOST_LEGS).max(1))
            .chain([last])
            .collect();
        Self { contract: contract.clone(), ends }
    }

    /// What a surviving path expects after each leg's start, from the means of this function's rows.
    pub fn baselines(means: &[f64]) -> Vec<f64> {
        let legs = means.as_chunks::<2>().0;
        let at_start = |leg: usize| {
            let survival = leg.checked_sub(1).map_or(1.0, |before| legs[before][1]);
            if survival > 0.0 {
                legs[leg..].iter().map(|[paid, _]| paid).sum::<f64>() / survival
            } else {
                0.0
            }
        };
        (0..legs.len()).map(at_start).collect()
    }

    /// Sets each leg's surprise: its payments, plus what is expected after it, less what was expected before it.
    pub(super) fn fill_surprises(
        &self,
        seen: &Observations,
        baselines: &[f64],
        out: &mut [Row],
        scratch: &mut [Row],
    ) {
        out[0].fill(-baselines[0]);
        self.run(seen, scratch, |leg, paid, survival| {
            let (own, later) = out[leg..].split_first_mut().expect("each leg has a row");
            let expected = baselines.get(leg + 1).copied().unwrap_or_default();
            each_path!(|p| own[p] += survival[p].mul_add(expected, paid[p]));
            later.iter_mut().take(1).for_each(|next| next.set_scaled(-expected, survival));
        });
    }

    fn run(
        &self,
        seen: &Observations,
        mut scratch: &mut [Row],
        mut finish: impl FnMut(usize, &Row, &Row),
    ) {
        let stepwise = self.contract.stepwise().expect("only a stepwise contract has legs");
        let [paid, survival] = take(&mut scratch, 2) else { unreachable!("it took two") };
        let state = take(&mut scratch, self.contract.state_rows());
        self.contract.start(state);
        survival.fill(1.0);
        let mut next = 0;
        for (leg, &last) in self.ends.iter().enumerate() {
            paid.fill(0.0);
            for event in std::mem::replace(&mut next, last + 1)..=last {
                stepwise.run_weighted(
                    event,
                    seen,
                    EventRows { state, scratch, paid, offer: &mut [] },
                    survival,
                );
            }
            finish(leg, paid, survival);
        }
    }
}

impl PathFunction for Legs {
    fn rows(&self) -> usize {
        2 * self.ends.len()
    }

    fn scratch_rows(&self) -> usize {
        2 + self.contract.state_rows() + self.contract.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        self.run(seen, scratch, |leg, paid, survival| {
            out[2 * leg].clone_from(paid);
            out[2 * leg + 1].clone_from(survival);
        });
    }
}
