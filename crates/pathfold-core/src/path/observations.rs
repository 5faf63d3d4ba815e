//! The view of the simulated paths that a payoff receives.

use super::{Bridges, Composite, PathSetup, Record, Schedule};
use crate::Row;
use crate::model::Layout;

/// What is known of a schedule's dates before any path is drawn.
#[derive(Clone)]
pub struct Timeline {
    pub times: Vec<f64>,
    /// Discount factors for each date, then the maturity, then any other payments. Empty if there is no rate curve.
    pub discounts: Vec<f64>,
    pub composite: Composite,
    /// See [`Bridges`].
    pub(super) is_log: bool,
    pub(super) skews: Vec<f64>,
}

impl Timeline {
    pub fn new(times: Vec<f64>, discounts: Vec<f64>, composite: Composite) -> Self {
        Self { times, discounts, composite, is_log: false, skews: Vec::new() }
    }

    pub fn of(schedule: &Schedule, setup: PathSetup) -> Self {
        Self::on_spots(schedule, setup, setup.model.spots())
    }

    /// The timeline of a contract on a subset of the model's assets, whose spots are given.
    pub(super) fn on_spots(schedule: &Schedule, setup: PathSetup, spots: &[f64]) -> Self {
        let times = schedule.times_on(setup.grid);
        let discounts = setup.model.market.rate.iter().flat_map(|rate| {
            let on_steps = times.iter().copied().chain([schedule.final_payment()]);
            let on_steps = on_steps.map(|time| setup.actual(time));
            let payments = schedule.payments.iter().map(|&time| setup.shifted.payment_time(time));
            on_steps.chain(payments).map(|time| rate.discount(time))
        });
        let composite = Composite::new(&schedule.underlying, spots);
        Self::new(times.to_vec(), discounts.collect(), composite)
    }
}

/// A block of paths, as a [`Schedule`](super::Schedule) asked to see it.
///
/// A `date` is an index into [`times`](Self::times). Asking for a date or a quantity that the
/// schedule does not have is a bug in the payoff, and panics.
#[derive(Clone, Copy)]
pub struct Observations<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) timeline: &'a Timeline,
    pub(crate) record: &'a Record,
    /// `state`, `prices` and `levels` are ordered by date, from `first_date` on.
    pub(crate) state: &'a [Row],
    pub(crate) prices: &'a [Row],
    pub(crate) levels: &'a [Row],
    pub(crate) first_date: usize,
    /// `noise` has all the normals if a path function reads them. `draws` has the contract's own normals.
    pub(crate) noise: &'a [Row],
    pub(crate) draws: &'a [Row],
    pub(crate) block: u64,
    pub(crate) discounts: &'a [f64],
    pub(crate) final_state: &'a [Row],
}

impl<'a> Observations<'a> {
    /// The state and the prices on one date, and nothing else of the paths.
    #[doc(hidden)]
    pub fn of_one_date(
        layout: &'a Layout,
        timeline: &'a Timeline,
        date: usize,
        state: &'a [Row],
        prices: &'a [Row],
    ) -> Self {
        static NOTHING: Record = Record::EMPTY;
        Self {
            layout,
            timeline,
            record: &NOTHING,
            state,
            prices,
            levels: &[],
            first_date: date,
            noise: &[],
            draws: &[],
            block: 0,
            discounts: &timeline.discounts,
            final_state: state,
        }
    }

    /// The dates, in years from today.
    pub fn times(&self) -> &'a [f64] {
        &self.timeline.times
    }

    /// The level on each date.
    pub fn levels(&self) -> &'a [Row] {
        self.levels
    }

    /// Each asset's price on a date, if the schedule was made
    /// [`with_prices`](super::Schedule::with_prices).
    pub fn prices(&self, date: usize) -> &'a [Row] {
        let assets = self.layout.assets();
        &self.prices[(date - self.first_date) * assets..][..assets]
    }

    /// The discount factor from a date to today.
    pub fn discount(&self, date: usize) -> f64 {
        self.discounts[date]
    }

    /// The discount factor for the payment due at maturity.
    pub fn final_discount(&self) -> f64 {
        self.discounts[self.times().len()]
    }

    /// Each path's discount factor from a date to today, if the schedule was made
    /// [`with_path_discounts`](super::Schedule::with_path_discounts).
    pub fn path_discount(&self, date: usize) -> &'a Row {
        &self.record.path_discounts[date]
    }

    /// Under a stochastic rate, each path's discount factor on a date divided by
    /// [`discount`](Self::discount). `None` under a deterministic rate, where the discount stays a scalar.
    #[doc(hidden)]
    pub fn random_discount(&self, date: usize) -> Option<&'a Row> {
        self.record.random_discounts.get(date.checked_sub(self.first_date)?)
    }

    #[doc(hidden)]
    pub fn level(&self, date: usize) -> &'a Row {
        &self.levels[date - self.first_date]
    }

    pub(crate) fn bridges(&self) -> Bridges<'a> {
        let is_log = self.timeline.is_log;
        let points = if is_log { self.log_levels() } else { self.levels() };
        Bridges {
            is_log,
            points,
            variances: &self.record.variances[1..],
            skews: &self.timeline.skews,
            draws: self.draws,
            precision: self.layout.precision,
        }
    }

    /// An asset's low (side 0) or high (side 1) since the previous date, if the schedule watches that side.
    #[doc(hidden)]
    pub fn fill_extreme(&self, date: usize, side: usize, asset: usize, out: &mut Row) {
        self.layout.price(&self.state(date)[self.layout.extremes[side]..], asset, [1.0, 0.0], out);
    }

    /// The model's normals, step by step, for a path function that says that it reads them.
    #[doc(hidden)]
    pub fn noise(&self) -> &'a [Row] {
        self.noise
    }

    pub(crate) fn final_state(&self) -> &'a [Row] {
        self.final_state
    }

    #[doc(hidden)]
    pub fn block(&self) -> u64 {
        self.block
    }

    /// The same paths with other discounts: each date's, and then the maturity's.
    pub(crate) fn with_discounts(self, discounts: &'a [f64]) -> Self {
        Self { discounts, ..self }
    }

    pub(crate) fn log_levels(&self) -> &'a [Row] {
        &self.record.log_levels
    }

    #[doc(hidden)]
    pub fn state(&self, date: usize) -> &'a [Row] {
        let rows = self.layout.state_rows;
        &self.state[(date - self.first_date) * rows..][..rows]
    }

    #[doc(hidden)]
    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    #[doc(hidden)]
    pub fn timeline(&self) -> &'a Timeline {
        self.timeline
    }

    pub(crate) fn underlying(&self) -> &'a Composite {
        &self.timeline.composite
    }
}
