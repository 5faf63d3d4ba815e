//! A trained policy as a payoff: following it along fresh paths.

use std::sync::Arc;

use pathfold_core::math::select;
use pathfold_core::model::Layout;
use pathfold_core::path::{Level, Observations, Quantity};
use pathfold_core::row::take;
use pathfold_core::{Row, each_path};

use crate::hedge::{Hedge, Period};
use crate::policy::{Market, Policy};

/// A weighted sum of the cash flows of policies, and then of their hedge's gains if there is one.
///
/// The first policy has every date. A second, on fewer, serves to extrapolate in the dates.
pub struct Exercise {
    policies: Vec<Weighted>,
    hedge: Option<Hedge>,
}

struct Weighted {
    policy: Arc<Policy>,
    weight: f64,
    /// For each of the first policy's dates, this one's number for it.
    dates: Vec<Option<usize>>,
}

/// A block of paths on its way through the dates.
pub struct Journey<'a> {
    exercise: &'a Exercise,
    market: Market<'a>,
    out: &'a mut [Row],
    /// For each policy: its weight where it has not exercised yet, and 0 where it has.
    waiting: &'a mut [Row],
    view: &'a mut [Row],
    last_view: &'a mut [Row],
    last_discount: f64,
    spare: &'a mut Row,
    scratch: &'a mut [Row],
}

impl Exercise {
    pub fn new(policies: &[(f64, Arc<Policy>)], hedge: Option<Hedge>) -> Self {
        let weighted = |(weight, policy): &(f64, Arc<Policy>)| {
            let own =
                |time: f64| policy.rules.binary_search_by(|rule| rule.time.total_cmp(&time)).ok();
            let dates = policies[0].1.rules.iter().map(|rule| own(rule.time)).collect();
            Weighted { policy: policy.clone(), weight: *weight, dates }
        };
        Self { policies: policies.iter().map(weighted).collect(), hedge }
    }

    pub fn policy(&self) -> &Policy {
        &self.policies[0].policy
    }

    /// Readies a block whose paths have not exercised yet.
    pub fn journey<'a>(
        &'a self,
        layout: &'a Layout,
        level: &'a Level,
        out: &'a mut [Row],
        mut scratch: &'a mut [Row],
    ) -> Journey<'a> {
        let waiting = take(&mut scratch, self.policies.len());
        waiting.iter_mut().zip(&self.policies).for_each(|(row, policy)| row.fill(policy.weight));
        out.iter_mut().for_each(|row| row.fill(0.0));
        let needs_prices = self.hedge.as_ref().is_some_and(Hedge::needs_prices);
        let view_rows = self.policy().lens.rows();
        Journey {
            exercise: self,
            market: Market { layout, level, needs_prices },
            out,
            waiting,
            view: take(&mut scratch, view_rows),
            last_view: take(&mut scratch, view_rows),
            last_discount: 1.0,
            spare: &mut take(&mut scratch, 1)[0],
            scratch,
        }
    }
}

impl Journey<'_> {
    /// Sets out from a date, without exercising on it.
    pub fn leave(&mut self, date: usize, discount: f64, state: &[Row]) {
        self.exercise.policy().look(date, self.market, state, self.view);
        self.last_discount = discount;
    }

    /// Comes to the next date, and exercises where a policy says so.
    pub fn arrive(&mut self, date: usize, discount: f64, state: &[Row]) {
        let first = self.exercise.policy();
        std::mem::swap(&mut self.view, &mut self.last_view);
        first.look(date, self.market, state, self.view);
        let view = first.lens.view(self.view);
        if let Some(hedge) = &self.exercise.hedge {
            let gain = &mut *self.spare;
            let (discounts, now) =
                ([self.last_discount, discount], first.lens.view(self.last_view));
            hedge.gain(
                first,
                self.market.level,
                Period { start: date - 1, discounts, now, next: view },
                gain,
            );
            let total = &mut self.out[1];
            for waiting in &*self.waiting {
                each_path!(|p| total[p] = waiting[p].mul_add(gain[p], total[p]));
            }
        }
        self.last_discount = discount;
        for (Weighted { policy, dates, .. }, waiting) in
            self.exercise.policies.iter().zip(&mut *self.waiting)
        {
            let Some(own_date) = dates[date] else { continue };
            let premium = &mut *self.spare;
            policy.decide(own_date, view, self.scratch, premium);
            let (depth, cash) = (view.depth(), &mut self.out[0]);
            each_path!(|p| {
                let stopping = select(premium[p] < 0.0, waiting[p], 0.0);
                cash[p] = (stopping * discount).mul_add(depth[p], cash[p]);
                waiting[p] -= stopping
            });
        }
    }
}

impl Quantity for Exercise {
    fn rows(&self) -> usize {
        1 + usize::from(self.hedge.is_some())
    }

    fn scratch_rows(&self) -> usize {
        self.policies.len()
            + 2 * self.policy().lens.rows()
            + 1
            + self.policy().regressors.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let mut journey = self.journey(seen.layout(), seen.underlying(), out, scratch);
        journey.leave(0, 1.0, seen.state(0));
        (1..seen.times().len())
            .for_each(|date| journey.arrive(date, seen.discount(date), seen.state(date)));
    }
}
