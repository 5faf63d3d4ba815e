//! Following strategies forward along a block of paths.

use pathfold_core::math::select;
use pathfold_core::model::Layout;
use pathfold_core::path::Level;
use pathfold_core::row::take;
use pathfold_core::{Row, each_path};

use crate::hedge::{Hedge, Period};
use crate::strategy::{Market, Strategy};

/// What discrete exercise loses falls as one over the number of dates. So for an American, twice
/// the cash flow on all the dates less that on half of them stands for continuous exercise.
const EXTRAPOLATION: [f64; 2] = [2.0, -1.0];

/// A block of paths on its way through the dates.
pub struct Journey<'a> {
    /// One, or an American's two.
    strategies: &'a [Strategy],
    hedge: Option<&'a Hedge>,
    market: Market<'a>,
    /// The cash flow, and then the hedge's gains if there is one.
    out: &'a mut [Row],
    /// For each strategy: its weight where it has not exercised yet, and 0 where it has.
    waiting: &'a mut [Row],
    view: &'a mut [Row],
    last_view: &'a mut [Row],
    last_discount: f64,
    spare: &'a mut Row,
    scratch: &'a mut [Row],
}

impl<'a> Journey<'a> {
    pub fn scratch_rows(strategy: &Strategy) -> usize {
        EXTRAPOLATION.len() + 2 * strategy.lens.rows() + 1 + strategy.regressors.scratch_rows()
    }

    /// Readies a block whose paths have not exercised yet.
    pub fn new(
        strategies: &'a [Strategy],
        hedge: Option<&'a Hedge>,
        layout: &'a Layout,
        level: &'a Level,
        out: &'a mut [Row],
        mut scratch: &'a mut [Row],
    ) -> Self {
        let (waiting, view_rows) =
            (take(&mut scratch, strategies.len()), strategies[0].lens.rows());
        let weights = if strategies.len() == 1 { &[1.0][..] } else { &EXTRAPOLATION };
        waiting.iter_mut().zip(weights).for_each(|(row, &weight)| row.fill(weight));
        out.iter_mut().for_each(|row| row.fill(0.0));
        Self {
            strategies,
            hedge,
            market: Market { layout, level, needs_prices: hedge.is_some_and(Hedge::needs_prices) },
            out,
            waiting,
            view: take(&mut scratch, view_rows),
            last_view: take(&mut scratch, view_rows),
            last_discount: 1.0,
            spare: &mut take(&mut scratch, 1)[0],
            scratch,
        }
    }

    /// Not 0 on the paths where the first strategy has not exercised yet.
    pub fn waiting(&self) -> &Row {
        &self.waiting[0]
    }

    /// Sets out from a date without exercising on it. Only a hedge needs this.
    pub fn leave(&mut self, date: usize, discount: f64, state: &[Row]) {
        if self.hedge.is_some() {
            self.strategies[0].look(date, self.market, state, self.view);
            self.last_discount = discount;
        }
    }

    /// Comes to the first strategy's next date, and exercises where each says so.
    pub fn arrive(&mut self, date: usize, discount: f64, state: &[Row]) {
        let first = &self.strategies[0];
        std::mem::swap(&mut self.view, &mut self.last_view);
        first.look(date, self.market, state, self.view);
        let view = first.lens.view(self.view);
        if let Some(hedge) = self.hedge {
            let period = Period {
                start: date - 1,
                discounts: [self.last_discount, discount],
                now: first.lens.view(self.last_view),
                next: view,
            };
            let (gain, total) = (&mut *self.spare, &mut self.out[1]);
            hedge.gain(first, self.market.level, period, gain);
            for waiting in &*self.waiting {
                each_path!(|p| total[p] = waiting[p].mul_add(gain[p], total[p]));
            }
        }
        self.last_discount = discount;
        for (index, (strategy, waiting)) in
            self.strategies.iter().zip(&mut *self.waiting).enumerate()
        {
            let search = || {
                strategy.rules.binary_search_by(|rule| rule.time.total_cmp(&first.rules[date].time))
            };
            let Ok(own_date) = (if index == 0 { Ok(date) } else { search() }) else { continue };
            let (premium, depth, cash) = (&mut *self.spare, view.depth(), &mut self.out[0]);
            strategy.decide(own_date, view, self.scratch, premium);
            each_path!(|p| {
                let stopping = select(premium[p] < 0.0, waiting[p], 0.0);
                cash[p] = (stopping * discount).mul_add(depth[p], cash[p]);
                waiting[p] -= stopping
            });
        }
    }
}
