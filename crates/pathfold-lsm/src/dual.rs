//! The upper bound of Andersen and Broadie (2004), Management Science 50(9).
//!
//! For any martingale M that starts at 0, the mean of max over dates of (exercise value - M) is at
//! least the option's value. With the martingale part of the policy's own value, that is the
//! policy's price plus the mean of a **gap**: the most that hindsight could gain on a path. The
//! gap needs the value of waiting at each date, which inner paths estimate. Their noise can only
//! raise the bound.

use pathfold_core::driver::{Chunk, Chunks, Driver, PerThread};
use pathfold_core::random::{Generator, Purpose, Streams};
use pathfold_core::row::{rows, take};
use pathfold_core::stats::{Estimate, not_finite};
use pathfold_core::{BLOCK, Result, Row};

use crate::exercise::partition;
use crate::hedge::Hedge;
use crate::journey::Journey;
use crate::strategy::{Market, Strategy};
use crate::{Policy, Problem};

/// About how many steps of one asset the inner paths may take in all.
const BUDGET: usize = 1 << 32;

struct Dual<'a> {
    problem: &'a Problem<'a>,
    driver: &'a Driver,
    hedge: Option<Hedge>,
    /// How many steps lead to each date.
    positions: Vec<usize>,
    discounts: Vec<f64>,
    inner_blocks: usize,
}

impl Problem<'_> {
    /// How much the option can be worth beyond what the policy gets from it.
    pub fn duality_gap(&self, driver: &Driver, policy: &Policy, seed: u64) -> Result<Estimate> {
        let (times, strategy) = (&self.option.times, policy.strategy());
        if times.len() <= 2 {
            return Ok(Estimate::default());
        }
        let hedge = self.hedge(strategy);
        let inner_blocks = if matches!(hedge, Some(Hedge::European)) { 2 } else { 16 };
        let positions = times.iter().map(|&time| self.grid.position(time)).collect();
        let dual = Dual {
            problem: self,
            driver,
            hedge,
            positions,
            discounts: self.discounts(times),
            inner_blocks,
        };

        // An outer path takes the place of a block, whose lanes are its inner paths.
        let cost = times.len() * self.grid.steps() * self.model.assets() * inner_blocks / 2;
        let outer_paths = (BUDGET / (cost * BLOCK)).clamp(256, 4_096);
        let (streams, scratch) = (Streams::new(seed, Purpose::Dual), PerThread::default());
        let leaf = |chunk: Chunk| {
            scratch.with(
                || rows(dual.scratch_rows(strategy)),
                |scratch| {
                    let mut generator = streams.at(chunk.first_block);
                    chunk.blocks().try_fold([0.0; 2], |[sum, squares], (path, _)| {
                        let gap = dual.gap(&partition(policy, path)[0], &mut generator, scratch)?;
                        Ok([sum + gap, squares + gap * gap])
                    })
                },
            )
        };
        let sums =
            driver.fold(Chunks::new(0, (outer_paths * BLOCK) as u64, cost), leaf, |a, b| {
                [a[0] + b[0], a[1] + b[1]]
            })?;
        let [mean, mean_square] = sums.map(|sum| sum / outer_paths as f64);
        let error = ((mean_square - mean * mean).abs() / (outer_paths - 1) as f64).sqrt();
        if error.is_finite() { Ok(Estimate::new(mean, error)) } else { Err(not_finite()) }
    }
}

impl Dual<'_> {
    fn scratch_rows(&self, strategy: &Strategy) -> usize {
        let layout = self.problem.stepper.layout();
        2 * layout.state_rows
            + 2
            + layout.factors
            + layout.scratch_rows
            + Journey::scratch_rows(strategy)
    }

    /// The gap on one outer path. Every lane of its state holds that path.
    fn gap(
        &self,
        strategy: &Strategy,
        generator: &mut Generator,
        mut scratch: &mut [Row],
    ) -> Result<f64> {
        let (stepper, level) = (&self.problem.stepper, &self.problem.level);
        let (state, market) = (
            take(&mut scratch, stepper.layout().state_rows),
            Market { layout: stepper.layout(), level, needs_prices: false },
        );
        stepper.start(state);
        // What exercising, rather than waiting, has seemed to gain on the dates so far.
        let (mut gap, mut seeming_gains, mut premium) = (f64::NEG_INFINITY, 0.0, Row::ZERO);
        for date in 1..strategy.last_date() {
            self.advance(date, generator, state, scratch);
            state.iter_mut().for_each(|row| *row = Row::splat(row[0]));
            let (view, rest) = scratch.split_at_mut(strategy.lens.rows());
            strategy.look(date, market, state, view);
            let view = strategy.lens.view(view);
            // It is never best to exercise for nothing, or for less than the European value.
            let floor = if matches!(self.hedge, Some(Hedge::European)) {
                view.european[0].max(0.0)
            } else {
                0.0
            };
            let (paid, is_candidate) =
                (self.discounts[date] * view.depth()[0], view.depth()[0] > floor);
            if is_candidate {
                strategy.decide(date, view, rest, &mut premium);
                let gain =
                    paid - self.value_of_waiting(strategy, date, state, generator, scratch)?;
                let is_exercised = premium[0] < 0.0;
                gap = gap.max(if is_exercised { 0.0 } else { gain } - seeming_gains);
                seeming_gains += if is_exercised { gain } else { 0.0 };
            }
        }
        Ok(gap.max(-seeming_gains))
    }

    /// The discounted mean of following the strategy from the next date on.
    fn value_of_waiting(
        &self,
        strategy: &Strategy,
        date: usize,
        start: &[Row],
        generator: &mut Generator,
        mut scratch: &mut [Row],
    ) -> Result<f64> {
        let layout = self.problem.stepper.layout();
        let (state, values) = (take(&mut scratch, start.len()), take(&mut scratch, 2));
        let (stepping, mut total) = (take(&mut scratch, layout.factors + layout.scratch_rows), 0.0);
        for _ in 0..self.inner_blocks {
            self.driver.check_cancelled()?;
            state.clone_from_slice(start);
            let mut journey = Journey::new(
                std::slice::from_ref(strategy),
                self.hedge.as_ref(),
                layout,
                &self.problem.level,
                values,
                scratch,
            );
            journey.leave(date, self.discounts[date], state);
            for later in date + 1..=strategy.last_date() {
                self.advance(later, generator, state, stepping);
                journey.arrive(later, self.discounts[later], state);
                if *journey.waiting() == Row::ZERO {
                    break;
                }
            }
            total += values[0]
                .iter()
                .zip(values[1].iter())
                .map(|(cash, gains)| cash - gains)
                .sum::<f64>();
        }
        Ok(total / (self.inner_blocks * BLOCK) as f64)
    }

    /// Moves a state on from the date before `date`.
    fn advance(
        &self,
        date: usize,
        generator: &mut Generator,
        state: &mut [Row],
        scratch: &mut [Row],
    ) {
        crate::walk::advance(
            &*self.problem.stepper,
            self.positions[date - 1]..self.positions[date],
            generator,
            state,
            scratch,
        );
    }
}
