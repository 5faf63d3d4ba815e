//! Keeping what a schedule asks for as a path goes by.

use super::schedule::Wants;
use super::{Grid, Level, Schedule};
use crate::Row;
use crate::model::{Dynamics, Layout};
use crate::row::rows;

/// A schedule, bound to a model and a grid.
pub struct Recorder {
    pub times: Vec<f64>,
    /// How many steps lead to each date.
    positions: Vec<usize>,
    pub discounts: Vec<f64>,
    pub final_discount: f64,
    pub level: Level,
    wants: Wants,
}

/// One block's rows for one schedule, by date. It belongs to a worker.
pub struct Record {
    /// How many dates have been recorded.
    dates: usize,
    pub levels: Vec<Row>,
    pub log_levels: Vec<Row>,
    pub prices: Vec<Row>,
    pub state: Vec<Row>,
}

impl Record {
    pub fn rewind(&mut self) {
        self.dates = 0;
    }
}

impl Recorder {
    pub fn new(schedule: &Schedule, model: &dyn Dynamics, grid: &Grid) -> Self {
        let times = schedule.dates.clone();
        let discount = |time| model.rate().map_or(f64::NAN, |rate| rate.discount(time));
        Self {
            positions: times.iter().map(|&time| grid.position(time)).collect(),
            discounts: times.iter().map(|&time| discount(time)).collect(),
            final_discount: discount(schedule.maturity),
            times,
            level: Level::new(&schedule.underlying, model.spots()),
            wants: schedule.wants,
        }
    }

    pub fn new_record(&self, layout: &Layout) -> Record {
        let by_date = |wanted: bool, width| rows(usize::from(wanted) * width * self.times.len());
        Record {
            dates: 0,
            levels: by_date(self.wants.levels, 1),
            log_levels: by_date(self.wants.log_levels, 1),
            prices: by_date(self.wants.prices, layout.assets()),
            state: by_date(self.wants.state, layout.state_rows),
        }
    }

    /// Whether the record's next date comes after this many steps.
    pub fn is_due(&self, record: &Record, position: usize) -> bool {
        self.positions.get(record.dates) == Some(&position)
    }

    /// Whether [`record`](Self::record) reads its `prices`.
    pub fn needs_prices(&self) -> bool {
        let wants_level = self.wants.levels || self.wants.log_levels;
        self.wants.prices || wants_level && self.level.needs_prices()
    }

    /// Records the next date.
    pub fn record(&self, layout: &Layout, state: &[Row], prices: &[Row], record: &mut Record) {
        let date = record.dates;
        record.dates += 1;
        if self.wants.levels {
            self.level.fill(layout, state, prices, &mut record.levels[date]);
        }
        if self.wants.log_levels {
            self.level.fill_log(layout, state, prices, &mut record.log_levels[date]);
        }
        if self.wants.prices {
            record.prices[date * prices.len()..][..prices.len()].clone_from_slice(prices);
        }
        if self.wants.state {
            record.state[date * state.len()..][..state.len()].clone_from_slice(state);
        }
    }
}
