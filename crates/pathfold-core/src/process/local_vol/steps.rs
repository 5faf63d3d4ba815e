//! Stepping under local vol, by a table for each period and length of step.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use pathfold_kernels::math::{ln, max, min};

use super::fit::{Fit, is_paid_within};
use super::table::{NODES, Nodes, Table};
use crate::check::SAME_TIME;
use crate::market::Asset;
use crate::process::grid::length_key;
use crate::process::{Coordinate, Discretization, Grid, Needs, Reversible, Scheme, StepRows};
use crate::{BLOCK, Error, Result, Row, each_path};

/// The cap on the number of tables, at which they take 100 MB.
const MOST_TABLES: usize = 4_096;
/// Adding this to a number below 2^31 leaves the nearest integer in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;

pub(super) struct Step {
    table: usize,
    /// ln(forward / spot) at the step's start. `growth` is the forward's log-growth over the step.
    pub log_forward: f64,
    pub growth: f64,
    /// If the step ends with a cash dividend, that dividend's index within its period.
    pub dividend: Option<usize>,
}

/// A table, which is made when it is first needed.
pub(super) struct LazyTable {
    pub period: usize,
    pub length: f64,
    table: OnceLock<Table>,
}

/// The state is the log-return in the middle of the last step.
pub struct LocalVolSteps {
    pub(super) fit: Arc<Fit>,
    scheme: Scheme,
    tables: Vec<LazyTable>,
    pub(super) steps: Vec<Step>,
}

impl LocalVolSteps {
    pub fn new(fit: Arc<Fit>, asset: Asset, scheme: Scheme, grid: &Grid) -> Result<Self> {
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
        Ok(Self { fit, scheme, tables, steps })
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

    pub(super) fn table(&self, step: usize) -> &Table {
        let LazyTable { period, length, table } = self.lazy_table(step);
        table.get_or_init(|| {
            let extent = self.fit.slices.get(*period).map_or(f64::MAX, |slice| slice.extent);
            Table::new(self.fit.profile(*period), extent, self.scheme, *length)
        })
    }

    /// Sets each path's table node, in the low bits of `nodes`, and its fraction of the way to the next, in `shares`.
    pub(super) fn locate(
        &self,
        step: usize,
        log_return: &Row,
        nodes: &mut Row,
        shares: &mut Row,
    ) -> &Nodes {
        let (table, log_forward) = (self.table(step), self.steps[step].log_forward);
        let (scale, offset) = (1.0 / table.spacing, -(log_forward + table.first) / table.spacing);
        each_path!(|p| {
            let place = min(max(log_return[p].mul_add(scale, offset), 0.25), (NODES - 1) as f64);
            nodes[p] = place - 0.5 + ROUNDER;
            shares[p] = place - (nodes[p] - ROUNDER)
        });
        &table.nodes
    }
}

#[inline(always)]
pub(super) fn terms(table: &Nodes, node: f64) -> &[[f64; 2]; 3] {
    &table[node.to_bits() as usize % NODES]
}

impl Discretization for LocalVolSteps {
    fn needs(&self) -> Needs {
        Needs { state_rows: 1, scratch_rows: 2, ..Needs::price_alone(Coordinate::LogReturn) }
    }

    fn advance(
        &self,
        step: usize,
        StepRows { noise, price: log_return, state, scratch }: StepRows,
    ) {
        let ([z], [middle], [nodes, shares, ..]) = (noise, state, scratch) else {
            unreachable!("these rows were asked for")
        };
        let (table, growth) = (self.locate(step, log_return, nodes, shares), self.log_growth(step));
        let mut moves = [[0.0; 2]; BLOCK];
        // The move at a path's node and its difference to the next node are computed as a pair, from three loads.
        each_path!(|p| {
            let [a, b, c] = terms(table, nodes[p]);
            moves[p] = [0, 1].map(|part| c[part].mul_add(z[p], b[part]).mul_add(z[p], a[part]))
        });
        each_path!(|p| {
            let moved = moves[p][1].mul_add(shares[p], moves[p][0] + growth);
            (middle[p], log_return[p]) = (moved.mul_add(0.5, log_return[p]), log_return[p] + moved)
        });
    }

    fn reversible(&self) -> Option<&dyn Reversible> {
        Some(self)
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.log_growth(step)))
    }

    fn diffusion(&self, step: usize, state: &[Row], out: &mut Row) {
        let (mut nodes, mut shares) = (Row::ZERO, Row::ZERO);
        let table = self.locate(step, &state[0], &mut nodes, &mut shares);
        each_path!(|p| {
            let [_, [b, rise], _] = terms(table, nodes[p]);
            out[p] = rise.mul_add(shares[p], *b)
        });
    }
}
