//! What a payoff is shown.

use super::recorder::{Record, Recorder};
use super::{Bridges, Level};
use crate::Row;
use crate::model::Layout;

/// A block of paths, as a [`Schedule`](super::Schedule) asked to see it.
///
/// A `date` is an index into [`times`](Self::times). Asking for a date or a quantity that the
/// schedule does not have is a bug in the payoff, and panics.
#[derive(Clone, Copy)]
pub struct Observations<'a> {
    pub(super) layout: &'a Layout,
    pub(super) recorder: &'a Recorder,
    pub(super) record: &'a Record,
    pub(super) draws: &'a [Row],
    pub(super) block: u64,
    pub(super) discounts: &'a [f64],
    pub(super) final_state: &'a [Row],
}

impl<'a> Observations<'a> {
    /// The dates, in years from today.
    pub fn times(&self) -> &'a [f64] {
        &self.recorder.times
    }

    /// The level on each date.
    pub fn levels(&self) -> &'a [Row] {
        &self.record.levels
    }

    /// Each asset's price on a date, if the schedule was made
    /// [`with_prices`](super::Schedule::with_prices).
    pub fn prices(&self, date: usize) -> &'a [Row] {
        &self.record.prices[date * self.layout.assets()..][..self.layout.assets()]
    }

    /// What 1 paid on a date is worth today.
    pub fn discount(&self, date: usize) -> f64 {
        self.discounts[date]
    }

    /// What 1 paid at maturity is worth today.
    pub fn final_discount(&self) -> f64 {
        self.discounts[self.times().len()]
    }

    /// What 1 paid on a date is worth today on each path, if the schedule was made
    /// [`with_path_discounts`](super::Schedule::with_path_discounts).
    pub fn path_discount(&self, date: usize) -> &'a Row {
        &self.record.path_discounts[date]
    }

    pub(crate) fn bridges(&self) -> Bridges<'a> {
        let is_log = self.recorder.bridge.as_ref().is_some_and(|bridge| bridge.is_log);
        let points = if is_log { self.log_levels() } else { self.levels() };
        Bridges {
            is_log,
            points,
            variances: &self.record.variances[1..],
            skews: &self.recorder.skews,
            draws: self.draws,
        }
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
        &self.record.state[date * self.layout.state_rows..][..self.layout.state_rows]
    }

    #[doc(hidden)]
    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    #[doc(hidden)]
    pub fn underlying(&self) -> &'a Level {
        &self.recorder.level
    }
}
