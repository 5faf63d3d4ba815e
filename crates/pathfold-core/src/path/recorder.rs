//! Recording what a schedule asks for while the paths are stepped.

use ndarray::Axis;
use pathfold_kernels::math::max;
use pathfold_kernels::row::{rows, take};

use super::bridge::{LOG_OF_ZERO, LevelVariance};
use super::leader::LeadingAsset;
use super::schedule::Wants;
use super::selection::Selection;
use super::{Monitoring, PathSetup, Schedule, Timeline};
use crate::market::Correlation;
use crate::model::{Layout, Stepper};
use crate::{Error, Result, Row, each_path};

/// What a recorder is to keep.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    pub schedule: &'a Schedule,
    /// The indices of the schedule's assets in the model. `None` means all assets, in the model's order.
    pub assets: Option<&'a [usize]>,
    /// Whether each date overwrites the previous one, which is enough if events run between steps.
    pub is_latest_only: bool,
}

/// A schedule, bound to a model and a grid.
pub struct Recorder {
    pub timeline: Timeline,
    /// Each date's position on the grid, in steps from today.
    positions: Vec<usize>,
    is_latest_only: bool,
    /// Whether the curve's discount factors are multiplied by a path-dependent factor.
    has_random_discounts: bool,
    selection: Option<Selection>,
    bridge: Option<LevelVariance>,
    /// A shortcut for a best-of or worst-of level, used when the individual prices are not needed.
    leader: Option<LeadingAsset>,
    wants: Wants,
}

/// The recorded rows of one block for one schedule, by date. Each worker has its own.
pub struct Record {
    /// How many dates have been recorded.
    dates: usize,
    /// The date of the first rows, which is 0 unless only the latest date is kept.
    pub first_date: usize,
    pub levels: Vec<Row>,
    pub log_levels: Vec<Row>,
    pub prices: Vec<Row>,
    pub state: Vec<Row>,
    pub path_discounts: Vec<Row>,
    pub random_discounts: Vec<Row>,
    /// The bridge variance of the step that ends on each date.
    pub variances: Vec<Row>,
}

impl Record {
    pub const EMPTY: Self = Self {
        dates: 0,
        first_date: 0,
        levels: Vec::new(),
        log_levels: Vec::new(),
        prices: Vec::new(),
        state: Vec::new(),
        path_discounts: Vec::new(),
        random_discounts: Vec::new(),
        variances: Vec::new(),
    };

    /// The date that was recorded last.
    pub fn latest_date(&self) -> usize {
        self.dates - 1
    }

    pub fn rewind(&mut self) {
        self.dates = 0;
    }
}

impl Recorder {
    pub fn new(watch: Watch, setup: PathSetup, stepper: &dyn Stepper) -> Result<Self> {
        let Watch { schedule, assets, is_latest_only } = watch;
        if schedule.sees_extremes()
            && !setup.watched.is_some_and(|watched| watched.watches_like(schedule))
        {
            let reason = "lows and highs on shared paths must be between the same dates";
            return Err(Error::invalid("product.dates", reason));
        }
        let selection = assets.map(|assets| Selection::new(assets, stepper.layout()));
        let layout = selection.as_ref().map_or(stepper.layout(), |selection| &selection.layout);
        let mut timeline = Timeline::on_spots(schedule, setup, &layout.spots);
        let (mut wants, mut bridge) = (schedule.wants, None);
        let has_random_discounts = layout.has_random_discount && !timeline.discounts.is_empty();
        if schedule.monitoring == Monitoring::Bridge {
            let correlation = correlation_among(assets, setup)?;
            let variance =
                LevelVariance::new(schedule.underlying.is_positive(), layout, &correlation)?;
            (wants.log_levels, wants.levels) = (variance.is_log, !variance.is_log);
            let power = match timeline.composite.as_product() {
                Some((_, &[power])) if setup.has_skews && variance.is_log => power,
                _ => 0.0,
            };
            let asset = assets.map_or(0, |assets| assets[0]);
            timeline.skews =
                (0..setup.grid.steps()).map(|step| power * stepper.skew(step, asset)).collect();
            timeline.is_log = variance.is_log;
            bridge = Some(variance);
        }
        let positions = timeline.times.iter().map(|&time| setup.grid.position(time)).collect();
        let is_level_enough = !wants.prices && !wants.log_levels && bridge.is_none();
        let leader =
            is_level_enough.then(|| LeadingAsset::of(&timeline.composite, layout)).flatten();
        Ok(Self {
            timeline,
            positions,
            is_latest_only,
            has_random_discounts,
            selection,
            bridge,
            leader,
            wants,
        })
    }

    /// The layout of the recorded state, given the model's.
    pub fn layout<'a>(&'a self, whole: &'a Layout) -> &'a Layout {
        self.selection.as_ref().map_or(whole, |selection| &selection.layout)
    }

    pub fn new_record(&self, whole: &Layout) -> Record {
        let (layout, dates) =
            (self.layout(whole), if self.is_latest_only { 1 } else { self.positions.len() });
        let by_date = |wanted: bool, width| rows(usize::from(wanted) * width * dates);
        Record {
            levels: by_date(self.wants.levels, 1),
            log_levels: by_date(self.wants.log_levels, 1),
            prices: by_date(self.wants.prices, layout.assets()),
            state: by_date(self.wants.state, layout.state_rows),
            path_discounts: by_date(self.wants.path_discounts, 1),
            random_discounts: by_date(self.has_random_discounts, 1),
            variances: by_date(self.bridge.is_some(), 1),
            ..Record::EMPTY
        }
    }

    /// How many rows of scratch [`record`](Self::record) needs.
    pub fn scratch_rows(&self, whole: &Layout) -> usize {
        let layout = self.layout(whole);
        usize::from(self.selection.is_some()) * (layout.state_rows + layout.assets())
            + usize::from(self.leader.is_some())
            + usize::from(self.bridge.is_some()) * 2 * layout.assets()
    }

    /// Whether any date falls at this grid position.
    pub fn observes(&self, position: usize) -> bool {
        self.positions.binary_search(&position).is_ok()
    }

    /// Whether the record's next date falls at this grid position.
    pub fn is_due(&self, record: &Record, position: usize) -> bool {
        self.positions.get(record.dates) == Some(&position)
    }

    /// Whether [`record`](Self::record) reads the prices of all the model's assets.
    pub fn needs_prices(&self) -> bool {
        self.selection.is_none() && self.reads_prices()
    }

    fn reads_prices(&self) -> bool {
        let composite = &self.timeline.composite;
        let wants_level = self.wants.levels && self.leader.is_none() || self.wants.log_levels;
        self.wants.prices
            || wants_level && composite.needs_prices()
            || self.bridge.as_ref().is_some_and(|bridge| bridge.needs_prices(composite))
    }

    /// Records the next date, from the state and the prices of all the model's assets.
    pub fn record(
        &self,
        stepper: &dyn Stepper,
        [whole_state, whole_prices]: [&[Row]; 2],
        mut scratch: &mut [Row],
        record: &mut Record,
    ) {
        let (layout, date) = (self.layout(stepper.layout()), record.dates);
        record.dates += 1;
        record.first_date = if self.is_latest_only { date } else { 0 };
        let slot = date - record.first_date;
        let [state, prices] = match &self.selection {
            None => [whole_state, whole_prices],
            Some(selection) => {
                let [state, prices] =
                    [layout.state_rows, layout.assets()].map(|count| take(&mut scratch, count));
                selection.gather(whole_state, state);
                if self.reads_prices() {
                    layout.prices(state, prices);
                }
                [&*state, &*prices]
            }
        };
        self.record_assets(layout, [state, prices], slot, scratch, record);
        if self.has_random_discounts {
            stepper.random_discount(whole_state, &mut record.random_discounts[slot]);
        }
        if self.wants.path_discounts {
            let row = &mut record.path_discounts[slot];
            fill_path_discount(stepper, whole_state, self.timeline.discounts.get(date), row);
        }
        if let Some(bridge) = self.bridge.as_ref().filter(|_| date > 0) {
            let fill_deviation = |own: usize, out: &mut Row| {
                let asset = self.selection.as_ref().map_or(own, |selection| selection.assets[own]);
                stepper.diffusion(date - 1, asset, whole_state, out);
            };
            let (level, variance) = (&self.timeline.composite, &mut record.variances[slot]);
            bridge.fill(layout, fill_deviation, level, [state, prices], scratch, variance);
            if let Some(point) = record.log_levels.get_mut(slot) {
                each_path!(|p| point[p] = max(point[p], LOG_OF_ZERO));
            }
        }
    }

    fn record_assets(
        &self,
        layout: &Layout,
        [state, prices]: [&[Row]; 2],
        slot: usize,
        scratch: &mut [Row],
        record: &mut Record,
    ) {
        if self.wants.levels {
            let level = &mut record.levels[slot];
            match &self.leader {
                Some(leader) => leader.fill(layout, state, &mut scratch[0], level),
                None => self.timeline.composite.fill(layout, state, prices, level),
            }
        }
        if self.wants.log_levels {
            self.timeline.composite.fill_log(layout, state, prices, &mut record.log_levels[slot]);
        }
        if self.wants.prices {
            record.prices[slot * prices.len()..][..prices.len()].clone_from_slice(prices);
        }
        if self.wants.state {
            record.state[slot * state.len()..][..state.len()].clone_from_slice(state);
        }
    }
}

/// Each path's full discount factor: the curve's, if there is a curve, times any stochastic factor.
fn fill_path_discount(stepper: &dyn Stepper, state: &[Row], of_curve: Option<&f64>, out: &mut Row) {
    if stepper.layout().has_random_discount {
        stepper.random_discount(state, out);
        of_curve.into_iter().for_each(|&discount| out.scale(discount));
    } else {
        out.fill(of_curve.copied().unwrap_or(1.0));
    }
}

fn correlation_among(assets: Option<&[usize]>, setup: PathSetup) -> Result<Correlation> {
    let whole = setup.model.market.correlation()?;
    let among = |assets: &[usize]| {
        whole.to_matrix(setup.model.assets()).select(Axis(0), assets).select(Axis(1), assets).into()
    };
    Ok(assets.map_or_else(|| whole.clone(), among))
}
