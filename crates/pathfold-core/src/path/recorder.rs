//! Keeping what a schedule asks for as a path goes by.

use super::bridge::{LOG_OF_ZERO, LevelVariance};
use super::schedule::Wants;
use super::{Level, Monitoring, Schedule, Setting};
use crate::math::max;
use crate::model::{Layout, Stepper};
use crate::row::rows;
use crate::{Result, Row, each_path};

/// A schedule, bound to a model and a grid.
pub struct Recorder {
    pub times: Vec<f64>,
    /// How many steps lead to each date.
    positions: Vec<usize>,
    /// Each date's and then the maturity's, or none if the rate is random.
    pub discounts: Vec<f64>,
    pub level: Level,
    pub bridge: Option<LevelVariance>,
    pub skews: Vec<f64>,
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
    pub path_discounts: Vec<Row>,
    /// Of the step that ends on each date.
    pub variances: Vec<Row>,
}

impl Record {
    pub fn rewind(&mut self) {
        self.dates = 0;
    }
}

impl Recorder {
    pub fn new(schedule: &Schedule, setting: Setting, stepper: &dyn Stepper) -> Result<Self> {
        let (Setting { model, grid, .. }, layout) = (setting, stepper.layout());
        let times = schedule.times_on(grid).to_vec();
        let mut wants = schedule.wants;
        let mut bridge = None;
        if schedule.monitoring == Monitoring::Bridge {
            let variance = bridge.insert(LevelVariance::new(
                schedule.underlying.is_positive(),
                layout,
                &model.correlation()?,
            )?);
            (wants.log_levels, wants.levels) = (variance.is_log, !variance.is_log);
        }
        let (rate, level) = (model.rate(), Level::new(&schedule.underlying, model.spots()));
        let is_skewed = setting.has_skews && bridge.as_ref().is_some_and(|bridge| bridge.is_log);
        let power = level.as_product().filter(|_| is_skewed).map_or(0.0, |(_, powers)| powers[0]);
        let skews = bridge
            .iter()
            .flat_map(|_| 0..grid.steps())
            .map(|step| power * stepper.skew(step))
            .collect();
        Ok(Self {
            positions: times.iter().map(|&time| grid.position(time)).collect(),
            discounts: rate.map_or(Vec::new(), |rate| {
                times
                    .iter()
                    .chain([&schedule.maturity])
                    .map(|&time| rate.discount(setting.actual(time)))
                    .collect()
            }),
            times,
            level,
            bridge,
            skews,
            wants,
        })
    }

    pub fn new_record(&self, layout: &Layout) -> Record {
        let by_date = |wanted: bool, width| rows(usize::from(wanted) * width * self.times.len());
        Record {
            dates: 0,
            levels: by_date(self.wants.levels, 1),
            log_levels: by_date(self.wants.log_levels, 1),
            prices: by_date(self.wants.prices, layout.assets()),
            state: by_date(self.wants.state, layout.state_rows),
            path_discounts: by_date(self.wants.path_discounts, 1),
            variances: by_date(self.bridge.is_some(), 1),
        }
    }

    /// How many rows of scratch [`record`](Self::record) needs.
    pub fn scratch_rows(&self, layout: &Layout) -> usize {
        if self.bridge.is_some() { 2 * layout.assets() } else { 0 }
    }

    /// Whether the record's next date comes after this many steps.
    pub fn is_due(&self, record: &Record, position: usize) -> bool {
        self.positions.get(record.dates) == Some(&position)
    }

    /// Whether [`record`](Self::record) reads its `prices`.
    pub fn needs_prices(&self) -> bool {
        let wants_level = self.wants.levels || self.wants.log_levels;
        self.wants.prices
            || wants_level && self.level.needs_prices()
            || self.bridge.as_ref().is_some_and(|bridge| bridge.needs_prices(&self.level))
    }

    /// Records the next date.
    pub fn record(
        &self,
        stepper: &dyn Stepper,
        state: &[Row],
        prices: &[Row],
        scratch: &mut [Row],
        record: &mut Record,
    ) {
        let (layout, date) = (stepper.layout(), record.dates);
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
        if self.wants.path_discounts {
            match self.discounts.get(date) {
                Some(&discount) => record.path_discounts[date].fill(discount),
                None => stepper.path_discount(state, &mut record.path_discounts[date]),
            }
        }
        if let Some(bridge) = self.bridge.as_ref().filter(|_| date > 0) {
            bridge.fill(
                stepper,
                date - 1,
                &self.level,
                [state, prices],
                scratch,
                &mut record.variances[date],
            );
            if let Some(point) = record.log_levels.get_mut(date) {
                each_path!(|p| point[p] = max(point[p], LOG_OF_ZERO));
            }
        }
    }
}
