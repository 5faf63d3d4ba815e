//! Stepping under local vol, by a table for each period and length of step.

use std::collections::HashMap;

use super::fit::Fit;
use super::table::{NODES, Nodes, Table};
use crate::check::SAME_TIME;
use crate::kernels::math::{ln, max, min};
use crate::market::Asset;
use crate::process::grid::length_key;
use crate::process::{Coordinate, Discretization, Grid, Needs, Scheme, StepRows};
use crate::{BLOCK, Error, Result, Row, each_path};

/// They then take 100 MB.
const MOST_TABLES: usize = 4_096;
/// Added to a number below 2^31, this leaves the nearest whole one in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

struct Step {
    table: usize,
    /// The log of the forward over the spot at its start, and what that grows by.
    log_forward: f64,
    growth: f64,
}

/// The state is the log-return in the middle of the last step.
pub struct LocalVolSteps {
    tables: Vec<Table>,
    steps: Vec<Step>,
}

impl LocalVolSteps {
    pub fn new(fit: &Fit, asset: Asset, scheme: Scheme, grid: &Grid) -> Result<Self> {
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
                let (profile, extent) = fit
                    .slices
                    .get(period)
                    .map_or((&fit.beyond, f64::MAX), |slice| (&slice.profile, slice.extent));
                tables.push(Table::new(profile, extent, scheme, end - start));
            }
            steps.push(Step {
                table,
                log_forward: ln(max(forward / asset.spot, 1e-12)),
                growth: asset.growth(start, end),
            });
        }
        Ok(Self { tables, steps })
    }

    /// Each path's node, in the low bits of a number, and how far it is towards the next.
    fn locate(&self, step: usize, log_return: &Row, nodes: &mut Row, shares: &mut Row) -> &Nodes {
        let Step { table, log_forward, .. } = self.steps[step];
        let table = &self.tables[table];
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
fn terms(table: &Nodes, node: f64) -> &[[f64; 2]; 3] {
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
        let (table, growth) =
            (self.locate(step, log_return, nodes, shares), self.steps[step].growth);
        let mut moves = [[0.0; 2]; BLOCK];
        // The move from a path's node and its rise to the next are worked out side by side, from three loads.
        each_path!(|p| {
            let [a, b, c] = terms(table, nodes[p]);
            moves[p] = [0, 1].map(|part| c[part].mul_add(z[p], b[part]).mul_add(z[p], a[part]))
        });
        each_path!(|p| {
            let moved = moves[p][1].mul_add(shares[p], moves[p][0] + growth);
            (middle[p], log_return[p]) = (moved.mul_add(0.5, log_return[p]), log_return[p] + moved)
        });
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.steps[step].growth))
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
