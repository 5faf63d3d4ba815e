//! Stepping under local vol, by a table for each period and length of step.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use fearless_simd::{f32x16, f64x8, prelude::*};
use pathfold_kernels::math::{ln, max};
use pathfold_kernels::piecewise::{LANES, Places, Segment, narrowed, store_widened};

use super::fit::{Fit, is_paid_within};
use super::table::{Table, constant_term};
use crate::check::SAME_TIME;
use crate::market::Asset;
use crate::process::grid::length_key;
use crate::process::{
    Coordinate, Discretization, FitStore, Grid, Needs, Reversible, Scheme, StepRows,
};
use crate::{BLOCK, Error, Result, Row, vectorized};

/// The cap on the number of tables, at which they take 35 MB.
const MOST_TABLES: usize = 4_096;

pub(super) struct Step {
    table: usize,
    /// ln(forward / spot) at the step's start. `growth` is the forward's log-growth over the step.
    pub log_forward: f64,
    pub growth: f64,
    /// If the step ends with a cash dividend, that dividend's index within its period.
    pub dividend: Option<usize>,
}

/// A table, which is made when the first path is stepped.
pub(super) struct LazyTable {
    pub period: usize,
    pub length: f64,
    table: OnceLock<Arc<Table>>,
}

/// The state is the log-return in the middle of the last step.
pub struct LocalVolSteps {
    pub(super) fit: Arc<Fit>,
    scheme: Scheme,
    store: FitStore,
    tables: Vec<LazyTable>,
    /// How many tables some thread has begun to make.
    begun: AtomicUsize,
    pub(super) steps: Vec<Step>,
}

impl LocalVolSteps {
    pub fn new(
        fit: Arc<Fit>,
        store: FitStore,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Self> {
        let (mut tables, mut known, mut steps) = (Vec::new(), HashMap::new(), Vec::new());
        for ((start, end), forward) in grid.spans().zip(asset.forwards(grid.times())) {
            let period = fit
                .slices
                .partition_point(|slice| slice.expiry * (1.0 - SAME_TIME) <= 0.5 * (start + end));
            let table = *known.entry((period, length_key(end - start))).or_insert(tables.len());
            if table == MOST_TABLES {
                let reason = format!(
                    "under local vol may have at most {MOST_TABLES} different lengths; use dates that are more even"
                );
                return Err(Error::invalid("method.steps", reason));
            }
            if table == tables.len() {
                tables.push(LazyTable { period, length: end - start, table: OnceLock::new() });
            }
            steps.push(Step {
                table,
                log_forward: ln(max(forward / asset.spot, 1e-12)),
                growth: asset.growth(start, end),
                dividend: fit
                    .trims(period)
                    .iter()
                    .position(|&(time, _)| is_paid_within(time, start, end)),
            });
        }
        Ok(Self { fit, scheme, store, tables, begun: AtomicUsize::new(0), steps })
    }

    pub(super) fn lazy_table(&self, step: usize) -> &LazyTable {
        &self.tables[self.steps[step].table]
    }

    /// The log of the mean growth over a step, before any dividend at its end.
    fn log_growth(&self, step: usize) -> f64 {
        let Step { growth, dividend, .. } = self.steps[step];
        growth
            + dividend.map_or(0.0, |number| self.fit.trims(self.lazy_table(step).period)[number].1)
    }

    #[inline]
    pub(super) fn table(&self, step: usize) -> &Table {
        let wanted = self.lazy_table(step);
        wanted.table.get().unwrap_or_else(|| self.make_tables(wanted))
    }

    /// All threads need the same table at the same moment. So each makes whichever no other has begun.
    #[cold]
    fn make_tables<'a>(&self, wanted: &'a LazyTable) -> &'a Arc<Table> {
        let make = |&LazyTable { period, length, .. }: &LazyTable| {
            let extent = self.fit.slices.get(period).map_or(f64::MAX, |slice| slice.extent);
            Table::stored(&self.store, self.fit.profile(period), extent, self.scheme, length)
        };
        while let Some(next) = self.tables.get(self.begun.fetch_add(1, Ordering::Relaxed)) {
            next.table.get_or_init(|| make(next));
        }
        wanted.table.get_or_init(|| make(wanted))
    }

    /// Calls `take` with the b and c of each `LANES` paths in turn. It leaves the paths' places in `places`.
    #[inline(always)]
    pub(super) fn look_up<S: Simd>(
        &self,
        simd: S,
        step: usize,
        log_return: &Row,
        places: &mut Places,
        mut take: impl FnMut(usize, [Segment<S>; 2]),
    ) {
        let table = &self.table(step).terms;
        table.locate(simd, log_return, self.steps[step].log_forward, places);
        for path in (0..BLOCK).step_by(LANES) {
            take(path, table.segments(simd, places, path));
        }
    }
}

impl Discretization for LocalVolSteps {
    fn needs(&self) -> Needs {
        Needs { state_rows: 1, ..Needs::price_alone(Coordinate::LogReturn) }
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, state, .. }: StepRows) {
        let ([z], [middle]) = (noise, state) else { unreachable!("these rows were asked for") };
        let (table, growth, origin) =
            (&self.table(step).terms, self.log_growth(step), self.steps[step].log_forward);
        vectorized!(simd => {
            let mut places = Places::ZERO;
            table.locate(simd, log_return, origin, &mut places);
            for path in (0..BLOCK).step_by(LANES) {
                let ([b, c], z) = (table.segments(simd, &places, path), narrowed(simd, z, path));
                let a = constant_term(b.value, c.value);
                // The moves replace the shares. A second loop adds them, since two short loops pipeline better.
                c.value.mul_add_precise(z, b.value).mul_add_precise(z, a).store_slice(&mut places.shares[path..][..LANES]);
            }
            for path in (0..BLOCK).step_by(LANES) {
                let (low, high) = f32x16::from_slice(simd, &places.shares[path..][..LANES]).widen();
                for (path, moved) in [(path, low + growth), (path + 8, high + growth)] {
                    let start = f64x8::from_slice(simd, &log_return[path..][..8]);
                    moved.mul_add_precise(0.5, start).store_slice(&mut middle[path..][..8]);
                    (start + moved).store_slice(&mut log_return[path..][..8]);
                }
            }
        });
    }

    fn reversible(&self) -> Option<&dyn Reversible> {
        Some(self)
    }

    fn fill_terms(&self, step: usize, log_return: &Row, [a_row, b_row, c_row]: &mut [Row; 3]) {
        let growth = self.log_growth(step);
        vectorized!(simd => {
            let mut places = Places::ZERO;
            self.look_up(simd, step, log_return, &mut places, #[inline(always)] |path, [b, c]| {
                store_widened(constant_term(b.value, c.value), a_row, path);
                store_widened(b.value, b_row, path);
                store_widened(c.value, c_row, path);
            });
            a_row.iter_mut().for_each(|a| *a += growth);
        });
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.log_growth(step)))
    }

    fn diffusion(&self, step: usize, state: &[Row], out: &mut Row) {
        vectorized!(simd => {
            let mut places = Places::ZERO;
            self.look_up(simd, step, &state[0], &mut places, #[inline(always)] |path, [b, _]| store_widened(b.value, out, path));
        });
    }
}
