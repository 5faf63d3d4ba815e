//! Payoffs: contracts with no exercise choices, which compute their whole value in one tuned loop.

use std::ops::Deref;
use std::sync::Arc;

use super::tape::{Recorded, TapedPath};
use super::{AveragePayoff, Contract, Event, EventRows, PathSlopes};
use crate::path::{Composite, Observations, Schedule};
use crate::{Result, Row, each_path};

/// A contract whose worth on a path is known once the path is.
///
/// Implementing this gives a product every model, sampler and thread.
pub trait Payoff: Send + Sync {
    /// The dates and quantities that the payoff observes. This is also the place to reject invalid terms.
    fn schedule(&self) -> Result<Schedule>;

    /// Sets `out` to each path's cash flows, discounted to today. The initial contents of `out` are arbitrary.
    fn value(&self, seen: &Observations, out: &mut Row);

    /// Whether the value is continuous in the levels. If it may jump, quasi-Monte Carlo error bars
    /// allow for that, and bumped Greeks take larger bumps.
    fn is_continuous(&self) -> bool {
        false
    }

    #[doc(hidden)]
    fn warnings(&self, _level_today: f64) -> Vec<String> {
        Vec::new()
    }

    #[doc(hidden)]
    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        None
    }

    #[doc(hidden)]
    fn as_average(&self, _times: &[f64], _level_today: f64) -> Option<AveragePayoff> {
        None
    }

    #[doc(hidden)]
    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        let average = self.as_average(path.times(), path.level_today())?;
        average.is_exact.then(|| average.record(path))
    }

    #[doc(hidden)]
    fn counts_today(&self) -> bool {
        false
    }

    /// Levels today at which the price has a kink or a jump, as at a barrier. No bump spans one.
    fn edges_today(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Whether every payment is discounted by [`Observations::final_discount`].
    #[doc(hidden)]
    fn pays_only_at_maturity(&self) -> bool {
        false
    }

    /// The levels at which the payoff has a jump or a kink on a date before its last. `None` if they are not known.
    #[doc(hidden)]
    fn edges_on(&self, _time: f64) -> Option<Vec<f64>> {
        None
    }

    #[doc(hidden)]
    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        None
    }

    /// Whether today's level already fixes the value, so that zero variance is no cause for a warning.
    fn is_settled(&self, _level_today: f64) -> bool {
        false
    }
}

/// A payoff as a contract with one event. A custom payoff is held by pointer. A built-in one is held
/// inline and called directly, which is measurably faster on a ladder of strikes.
pub struct PayoffContract<P> {
    payoff: P,
    schedule: Schedule,
    last: Event,
}

/// Holds a value inline where a `Deref` pointer is expected.
pub struct InPlace<T>(pub T);

impl<T> Deref for InPlace<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<P: Deref<Target: Payoff> + Send + Sync + 'static> PayoffContract<P> {
    /// Checks the payoff's terms.
    pub fn of(payoff: P) -> Result<Arc<dyn Contract>> {
        let schedule = payoff.schedule()?;
        let last = Event { date: schedule.dates.len().saturating_sub(1), pays: true, choice: None };
        Ok(Arc::new(Self { payoff, schedule, last }))
    }
}

impl<P: Deref<Target: Payoff> + Send + Sync> Contract for PayoffContract<P> {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    fn events(&self) -> &[Event] {
        std::slice::from_ref(&self.last)
    }

    fn run(&self, _: usize, seen: &Observations, rows: EventRows) {
        let mut value = Row::ZERO;
        self.value(seen, &mut value, &mut []);
        rows.paid.add_scaled(1.0, &value);
    }

    fn value(&self, seen: &Observations, out: &mut Row, _: &mut [Row]) {
        self.payoff.value(seen, out);
        if let Some(factor) = seen.random_discount(seen.times().len().saturating_sub(1))
            && self.payoff.pays_only_at_maturity()
        {
            each_path!(|p| out[p] *= factor[p]);
        }
    }

    fn warnings(&self, level_today: f64) -> Vec<String> {
        self.payoff.warnings(level_today)
    }

    fn bears_random_discounts(&self) -> bool {
        let is_discounted_here =
            self.payoff.pays_only_at_maturity() && self.schedule.pays_on_its_dates();
        is_discounted_here || self.schedule.wants.path_discounts
    }

    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        self.payoff.field_for_todays_fixing()
    }

    fn may_jump(&self) -> bool {
        !self.payoff.is_continuous()
    }

    fn as_average(&self, times: &[f64], level_today: f64) -> Option<AveragePayoff> {
        self.payoff.as_average(times, level_today)
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        self.payoff.record(path)
    }

    fn counts_today(&self) -> bool {
        self.payoff.counts_today()
    }

    fn sides_today(&self, spots: &[f64]) -> Vec<bool> {
        let level = Composite::new(self.schedule.underlying(), spots).today();
        self.payoff.edges_today().into_iter().map(|edge| level > edge).collect()
    }

    fn has_edge_between(&self, prices: [&[f64]; 2], until: f64) -> bool {
        let [first, second] =
            prices.map(|prices| Composite::new(self.schedule.underlying(), prices).today());
        let mut dates = self.schedule.dates().iter().filter(|&&time| time > 0.0 && time <= until);
        dates.any(|&time| {
            let is_between = |&edge: &f64| (first > edge) != (second > edge);
            self.payoff.edges_on(time).is_none_or(|edges| edges.iter().any(is_between))
        })
    }

    fn is_settled(&self, level_today: f64) -> bool {
        self.payoff.is_settled(level_today)
    }

    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        self.payoff.path_slopes()
    }
}
