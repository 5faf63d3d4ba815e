//! Keeping what a schedule asks for as a path goes by.

use pathfold_kernels::math::max;
use pathfold_kernels::row::rows;

use super::bridge::{LOG_OF_ZERO, LevelVariance};
use super::leader::LeadingAsset;
use super::schedule::Wants;
use super::{Monitoring, PathSetup, Schedule, Timeline};
use crate::model::{Layout, Stepper};
use crate::{Result, Row, each_path};

/// A schedule, bound to a model and a grid.
pub struct Recorder {
    pub timeline: Timeline,
    /// How many steps lead to each date.
    positions: Vec<usize>,
    bridge: Option<LevelVariance>,
    /// If only the level is wanted, and it can be had without the prices.
    leader: Option<LeadingAsset>,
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
    pub const EMPTY: Self = Self {
        dates: 0,
        levels: Vec::new(),
        log_levels: Vec::new(),
        prices: Vec::new(),
        state: Vec::new(),
        path_discounts: Vec::new(),
        variances: Vec::new(),
    };

    pub fn rewind(&mut self) {
        self.dates = 0;
    }
}

impl Recorder {
    pub fn new(schedule: &Schedule, setup: PathSetup, stepper: &dyn Stepper) -> Result<Self> {
        let (mut timeline, mut wants) = (Timeline::of(schedule, setup), schedule.wants);
        let mut bridge = None;
        if schedule.monitoring == Monitoring::Bridge {
            let correlation = setup.model.market.correlation()?;
            let variance = LevelVariance::new(
                schedule.underlying.is_positive(),
                stepper.layout(),
                &correlation,
            )?;
            (wants.log_levels, wants.levels) = (variance.is_log, !variance.is_log);
            let power = match timeline.composite.as_product() {
                Some((_, &[power])) if setup.has_skews && variance.is_log => power,
                _ => 0.0,
            };
            timeline.skews =
                (0..setup.grid.steps()).map(|step| power * stepper.skew(step, 0)).collect();
            timeline.is_log = variance.is_log;
            bridge = Some(variance);
        }
        let positions = timeline.times.iter().map(|&time| setup.grid.position(time)).collect();
        let is_level_enough = !wants.prices && !wants.log_levels && bridge.is_none();
        let leader = is_level_enough
            .then(|| LeadingAsset::of(&timeline.composite, stepper.layout()))
            .flatten();
        Ok(Self { timeline, positions, bridge, leader, wants })
    }

    pub fn new_record(&self, layout: &Layout) -> Record {
        let by_date =
            |wanted: bool, width| rows(usize::from(wanted) * width * self.positions.len());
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

    /// Whether any date comes after this many steps.
    pub fn observes(&self, position: usize) -> bool {
        self.positions.binary_search(&position).is_ok()
    }

    /// Whether the record's next date comes after this many steps.
    pub fn is_due(&self, record: &Record, position: usize) -> bool {
        self.positions.get(record.dates) == Some(&position)
    }

    /// Whether [`record`](Self::record) reads its `prices`.
    pub fn needs_prices(&self) -> bool {
        let wants_level = self.wants.levels && self.leader.is_none() || self.wants.log_levels;
        self.wants.prices
            || wants_level && self.timeline.composite.needs_prices()
            || self
                .bridge
                .as_ref()
                .is_some_and(|bridge| bridge.needs_prices(&self.timeline.composite))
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
            let level = &mut record.levels[date];
            match &self.leader {
                Some(leader) => leader.fill(state, level),
                None => self.timeline.composite.fill(layout, state, prices, level),
            }
        }
        if self.wants.log_levels {
            self.timeline.composite.fill_log(layout, state, prices, &mut record.log_levels[date]);
        }
        if self.wants.prices {
            record.prices[date * prices.len()..][..prices.len()].clone_from_slice(prices);
        }
        if self.wants.state {
            record.state[date * state.len()..][..state.len()].clone_from_slice(state);
        }
        if self.wants.path_discounts {
            match self.timeline.discounts.get(date) {
                Some(&discount) => record.path_discounts[date].fill(discount),
                None => stepper.path_discount(state, &mut record.path_discounts[date]),
            }
        }
        if let Some(bridge) = self.bridge.as_ref().filter(|_| date > 0) {
            bridge.fill(
                stepper,
                date - 1,
                &self.timeline.composite,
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
