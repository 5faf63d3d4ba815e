//! Fitting a policy, from the last date to the first.
//!
//! Each date is one parallel pass. A chunk applies the later date's rule to its paths, steps them
//! back, and sums its part of this date's regression.

use pathfold_core::driver::{Chunk, Chunks, Driver, PerThread};
use pathfold_core::math::select;
use pathfold_core::memory::Reservation;
use pathfold_core::path::Level;
use pathfold_core::row::{rows, take};
use pathfold_core::{BLOCK, Error, Result, Row, each_path};

use crate::basis::{Scale, Spread};
use crate::hedge::{Hedge, Period};
use crate::lens::View;
use crate::regression::NormalEquations;
use crate::strategy::{Market, Strategy};
use crate::walk::Walk;

/// The most memory that training may take, in bytes.
const MEMORY_LIMIT: f64 = 8e9;

pub struct Training<'a, W> {
    pub walk: &'a W,
    pub paths: u64,
    /// How many trainings like this one may be in memory at once.
    pub partitions: u64,
    pub level: &'a Level,
    /// For today and each date.
    pub discounts: &'a [f64],
    pub hedge: Option<&'a Hedge>,
    /// The fewest paths in the money for each regressor that is fitted.
    pub paths_per_regressor: usize,
}

/// What the training paths say, apart from the policy.
pub struct Findings {
    /// The mean of their discounted cash flows, with no exercise today.
    pub value: f64,
    /// The share of them that exercise on the first date after today, if they get there.
    pub first_date_share: f64,
    /// The most that were in the money on one date.
    pub most_in_the_money: f64,
}

/// One block of training paths.
struct Block<C> {
    cursor: C,
    view: Vec<Row>,
    /// The cash flow from the current date on, less the hedge's gains, discounted to today.
    cash: Box<Row>,
}

/// A date's sums over paths.
struct Sums {
    equations: NormalEquations,
    /// Of each variable in the money, and then of the depth on all paths.
    spreads: Vec<Spread>,
}

impl<W: Walk> Training<'_, W> {
    /// Fits the rules of a blank policy.
    pub fn fit(&self, driver: &Driver, strategy: &mut Strategy) -> Result<Findings> {
        let mut reservation = Some(self.reserve_memory(strategy)?);
        let regressors = strategy.regressors.count();
        let chunks = Chunks::new(
            0,
            self.paths,
            (regressors * regressors / 16 + strategy.lens.assets).max(32),
        );
        let mut blocks: Vec<Vec<Block<W::Cursor>>> =
            (0..chunks.count()).map(|_| Vec::new()).collect();
        let (scratch, mut most_in_the_money) = (PerThread::default(), 0.0f64);
        let new_scratch = |strategy: &Strategy| rows(self.scratch_rows(strategy));
        for date in (1..=strategy.last_date()).rev() {
            let pass = |chunk, blocks: &mut _| {
                Ok(scratch.with(
                    || new_scratch(strategy),
                    |scratch| self.pass(strategy, date, chunk, blocks, scratch),
                ))
            };
            let sums = driver.fold_states(chunks, &mut blocks, pass, Sums::merge)?;
            // The first pass has filled the memory, so the system now knows of it.
            drop(reservation.take());
            most_in_the_money = most_in_the_money.max(sums.equations.count());
            // The last date's is usually the widest, but a dividend can take it all away.
            let deviation = sums.spreads[strategy.lens.variables()].deviation();
            strategy.spread = strategy.spread.max(deviation.min(self.widest_spread(strategy)));
            if date < strategy.last_date() {
                strategy.rules[date].coefficients =
                    sums.equations.solve(self.paths_per_regressor)?;
            }
            // Scales come from the later date, which saves a pass and is close enough.
            strategy.rules[date - 1].scales = scales(strategy, date - 1, &sums.spreads);
        }
        let finish = |chunk, blocks: &mut Vec<_>| {
            Ok(scratch.with(
                || new_scratch(strategy),
                |scratch| self.totals(strategy, chunk, blocks, scratch),
            ))
        };
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        let [value, first_date_share] = driver
            .fold_states(chunks, &mut blocks, finish, add)?
            .map(|sum| sum / self.paths as f64);
        Ok(Findings { value, first_date_share, most_in_the_money })
    }

    /// A high vol puts the deviation of a positive level in a far tail, where nothing is decided.
    fn widest_spread(&self, strategy: &Strategy) -> f64 {
        let (strike, weights) = (strategy.lens.strike, &self.level.weights);
        let is_positive = strike > 0.0 && weights.iter().all(|&weight| weight >= 0.0);
        if is_positive { self.level.today().max(strike) } else { f64::INFINITY }
    }

    fn reserve_memory(&self, strategy: &Strategy) -> Result<Reservation> {
        const FIELD: &str = "method.lsm.training_paths";
        let rows = self.walk.cursor_rows() + strategy.lens.rows() + 1;
        let own = self.paths.div_ceil(BLOCK as u64) as f64 * (rows * size_of::<Row>()) as f64;
        let bytes = self.partitions as f64 * own;
        if bytes <= MEMORY_LIMIT {
            return Reservation::new(own as u64, FIELD, "training");
        }
        let reason = format!(
            "training would need {:.1} GB of memory, and the limit is {} GB",
            bytes / 1e9,
            MEMORY_LIMIT / 1e9
        );
        Err(Error::invalid(FIELD, reason))
    }

    fn scratch_rows(&self, strategy: &Strategy) -> usize {
        let layout = self.walk.layout();
        1 + strategy.lens.rows()
            + (layout.factors + layout.scratch_rows).max(strategy.regressors.scratch_rows())
    }

    fn pass(
        &self,
        strategy: &Strategy,
        date: usize,
        chunk: Chunk,
        blocks: &mut Vec<Block<W::Cursor>>,
        mut scratch: &mut [Row],
    ) -> Sums {
        let lens = &strategy.lens;
        let is_last = date == strategy.last_date();
        if is_last {
            let open =
                |(_, cursor)| Block { cursor, view: rows(lens.rows()), cash: Box::new(Row::ZERO) };
            blocks.extend(chunk.blocks().zip(self.walk.open(chunk.first_block)).map(open));
        }
        let needs_prices = self.hedge.is_some_and(Hedge::needs_prices);
        let market = Market { layout: self.walk.layout(), level: self.level, needs_prices };
        let (spare, later) = (&mut take(&mut scratch, 1)[0], take(&mut scratch, lens.rows()));
        let mut sums = Sums::new(strategy);
        for (Block { cursor, view, cash }, (block, paths)) in blocks.iter_mut().zip(chunk.blocks())
        {
            if !is_last {
                self.settle(strategy, date + 1, lens.view(view), cash, spare, scratch);
                if self.hedge.is_some() {
                    later[lens.variables()..].clone_from_slice(&view[lens.variables()..]);
                }
            }
            strategy.look(date, market, self.walk.seek(cursor, date, scratch), view);
            // Paths that only pad the block are put out of the money, where they count for nothing.
            view[0][paths..].fill(0.0);
            let now = lens.view(view);
            if block == chunk.first_block {
                sums.measure_spreads(now, paths);
            }
            if is_last {
                continue;
            }
            if let Some(hedge) = self.hedge {
                let discounts = [self.discounts[date], self.discounts[date + 1]];
                hedge.gain(
                    strategy,
                    self.level,
                    Period { start: date, discounts, now, next: lens.view(later) },
                    spare,
                );
                cash.add_scaled(-1.0, spare);
            }
            let (base, growth) = (strategy.base(date, now), 1.0 / self.discounts[date]);
            let set_target = |target: &mut Row| {
                each_path!(|p| target[p] = cash[p].mul_add(growth, -base[p]));
                if let premium_growth @ f64::MIN_POSITIVE.. = strategy.premium_growth(date) {
                    let depth = now.depth();
                    each_path!(|p| target[p] /= depth[p].abs().mul_add(premium_growth, 1.0));
                }
            };
            let scales = &strategy.rules[date].scales;
            strategy.regressors.add_to(&mut sums.equations, now, scales, scratch, set_target);
        }
        sums
    }

    /// Replaces the cash flow of the paths that exercise on a date.
    fn settle(
        &self,
        strategy: &Strategy,
        date: usize,
        view: View,
        cash: &mut Row,
        premium: &mut Row,
        scratch: &mut [Row],
    ) {
        strategy.decide(date, view, scratch, premium);
        let (depth, discount) = (view.depth(), self.discounts[date]);
        each_path!(|p| cash[p] = select(premium[p] < 0.0, discount * depth[p], cash[p]));
    }

    /// The sum of the cash flows, and how many paths exercise on the first date.
    fn totals(
        &self,
        strategy: &Strategy,
        chunk: Chunk,
        blocks: &mut Vec<Block<W::Cursor>>,
        scratch: &mut [Row],
    ) -> [f64; 2] {
        let (mut totals, mut premium) = ([0.0; 2], Row::ZERO);
        for (Block { view, mut cash, .. }, (_, paths)) in blocks.drain(..).zip(chunk.blocks()) {
            self.settle(strategy, 1, strategy.lens.view(&view), &mut cash, &mut premium, scratch);
            totals[0] += cash[..paths].iter().sum::<f64>();
            totals[1] += premium[..paths].iter().filter(|&&premium| premium < 0.0).count() as f64;
        }
        totals
    }
}

fn scales(strategy: &Strategy, date: usize, spreads: &[Spread]) -> Vec<Scale> {
    let scale = |(variable, spread): (usize, &Spread)| {
        let reach = if strategy.lens.is_distance(variable) {
            strategy.remaining_spread(date)
        } else {
            spread.mean()
        };
        Scale::new(strategy.regressors.basis, spread, reach)
    };
    spreads[..strategy.lens.variables()].iter().enumerate().map(scale).collect()
}

impl Sums {
    fn new(strategy: &Strategy) -> Self {
        let spreads = vec![Spread::default(); strategy.lens.variables() + 1];
        Self { equations: NormalEquations::new(strategy.regressors.count()), spreads }
    }

    fn measure_spreads(&mut self, view: View, paths: usize) {
        let (mut weights, mut sizes, depth) = (Row::splat(1.0), Row::ZERO, view.depth());
        weights[paths..].fill(0.0);
        self.spreads[view.variables.len()] = Spread::of(depth, &weights);
        // Paths out of the money weigh just enough to give a scale where none is in it.
        each_path!(|p| weights[p] *= select(depth[p] > 0.0, 1.0, 1e-9));
        for (spread, row) in self.spreads.iter_mut().zip(view.variables) {
            each_path!(|p| sizes[p] = row[p].abs());
            *spread = Spread::of(&sizes, &weights);
        }
    }

    fn merge(mut self, later: Self) -> Self {
        self.equations.merge(&later.equations);
        self.spreads.iter_mut().zip(&later.spreads).for_each(|(spread, later)| spread.merge(later));
        self
    }
}
