//! Following exercise boundaries along paths, under a lattice's hedge.

use std::sync::Arc;

use pathfold_core::path::Observations;
use pathfold_core::simulation::PathFunction;
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{max, select};
use pathfold_kernels::row::take;

use super::{Lattice, OnePriceOption};
use crate::exercise::WEIGHTS;
use crate::policy::{Policy, Strategy};

/// Its rows are the cash flow or, with a hedge, the cash flow net of the hedge's gains and then those gains.
pub struct Follower {
    option: OnePriceOption,
    /// For each strategy and event, the [`OnePriceOption::depth`] past which to exercise.
    depths: Vec<Vec<f64>>,
    hedge: Option<Arc<Lattice>>,
}

impl Follower {
    /// `None` unless the policy is one partition, in which every rule has a boundary.
    pub fn new(
        option: &OnePriceOption,
        policy: &Policy,
        hedge: impl FnOnce() -> Option<Arc<Lattice>>,
    ) -> Option<Self> {
        let [strategies] = &policy.0.partitions[..] else { return None };
        let depths = |strategy: &Strategy| {
            let mut depths = vec![f64::INFINITY; option.positions.len()];
            for rule in &strategy.rules[1..strategy.last_event().max(1)] {
                depths[strategies[0].event_at(rule.time)?] = option.depth(rule.boundary?);
            }
            Some(depths)
        };
        let depths = strategies.iter().map(depths).collect::<Option<_>>()?;
        Some(Self { option: option.clone(), depths, hedge: hedge() })
    }
}

impl PathFunction for Follower {
    fn rows(&self) -> usize {
        1 + usize::from(self.hedge.is_some())
    }

    fn scratch_rows(&self) -> usize {
        2 + 2 * self.depths.len()
    }

    fn reads_noise(&self) -> bool {
        self.hedge.is_some()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let OnePriceOption { strike, sign, level, ref discounts, .. } = self.option;
        let (last, weights) = (discounts.len() - 1, WEIGHTS[self.depths.len() - 1]);
        let [held, spare] = take(&mut scratch, 2) else { unreachable!("it took two") };
        // For each strategy: the log-return at which a path stops, and the discount then, which is -1 until it does.
        let stops = &mut scratch.as_chunks_mut::<2>().0[..weights.len()];
        stops.iter_mut().for_each(|[_, discount]| discount.fill(-1.0));
        out.iter_mut().for_each(|row| row.fill(0.0));
        held.fill(weights.iter().sum());

        for (event, &discount) in discounts.iter().enumerate() {
            let now = &seen.state(event)[0];
            for (([at, paid], depths), &weight) in stops.iter_mut().zip(&self.depths).zip(weights) {
                let depth = depths[event];
                if event == last {
                    each_path!(|p| (at[p], paid[p]) = (
                        select(paid[p] < 0.0, now[p], at[p]),
                        select(paid[p] < 0.0, discount, paid[p])
                    ));
                } else if depth < f64::INFINITY {
                    each_path!(|p| {
                        let stops = (paid[p] < 0.0) & (sign * now[p] > depth);
                        (at[p], paid[p]) =
                            (select(stops, now[p], at[p]), select(stops, discount, paid[p]));
                        held[p] -= select(stops, weight, 0.0)
                    });
                }
            }
            if let Some(hedge) = self.hedge.as_ref().and_then(|lattice| lattice.hedges.get(event)) {
                hedge.add_gains(now, seen.noise(), held, spare, &mut out[1]);
            }
        }

        let (cash, gains) = out.split_first_mut().expect("it has a row");
        for ([at, paid], &weight) in stops.iter().zip(weights) {
            seen.layout().price(
                std::slice::from_ref(at),
                0,
                [level / seen.layout().spots[0], -strike],
                spare,
            );
            each_path!(|p| cash[p] += weight * paid[p] * max(sign * spare[p], 0.0));
        }
        gains.iter().for_each(|gains| cash.add_scaled(-1.0, gains));
    }
}
