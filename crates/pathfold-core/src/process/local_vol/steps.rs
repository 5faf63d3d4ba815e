//! Stepping under local vol.
//!
//! A step adds a + b z + c z^2 to the log-price, as Milstein's does. But a fitted vol can change a lot
//! within one step's reach, so its value and slope at the start will not do. Here b and c give the step
//! the variance and the skew that the diffusion has over that time, and a keeps the forward. That is of
//! second order. The three are tabled, for each period and length of step.

use std::collections::HashMap;

use super::fit::Fit;
use super::profile::Profile;
use super::tridiagonal::Tridiagonal;
use crate::check::SAME_TIME;
use crate::kernels::math::{ln, max, min};
use crate::market::Asset;
use crate::process::{Coordinate, Discretization, Grid, Needs, Scheme, StepRows};
use crate::{BLOCK, Error, Result, Row, each_path, vectorized};

const NODES: usize = 512;
/// They then take 100 MB.
const MOST_TABLES: usize = 4_096;
/// Added to a number below 2^31, this leaves the nearest whole one in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// For evenly spaced logs of the price over its forward: a, b and c, each with its rise to the next.
struct Table {
    first: f64,
    spacing: f64,
    nodes: Box<[[[f64; 2]; 3]; NODES]>,
}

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
            // Lengths that agree to ten digits differ only by the rounding of the dates.
            let table = *known
                .entry((period, ((end - start).to_bits() + (1 << 18)) >> 19))
                .or_insert(tables.len());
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
    fn locate(&self, step: usize, log_return: &Row, nodes: &mut Row, shares: &mut Row) -> &Table {
        let Step { table, log_forward, .. } = self.steps[step];
        let table = &self.tables[table];
        let (scale, offset) = (1.0 / table.spacing, -(log_forward + table.first) / table.spacing);
        each_path!(|p| {
            let place = min(max(log_return[p].mul_add(scale, offset), 0.25), (NODES - 1) as f64);
            nodes[p] = place - 0.5 + ROUNDER;
            shares[p] = place - (nodes[p] - ROUNDER)
        });
        table
    }
}

impl Table {
    fn new(profile: &Profile, extent: f64, scheme: Scheme, length: f64) -> Self {
        // The vol is flat beyond the profile's ends, and a step from further out hardly gets back in.
        let end = |node: usize, side: f64| {
            profile.nodes[node].clamp(-extent, extent)
                + side * min(3.0 * libm::exp(profile.log_vols[node]) * length.sqrt(), 1.0)
        };
        let (first, last) = (end(0, -1.0), end(profile.nodes.len() - 1, 1.0));
        let spacing = ((last - first) / (NODES - 1) as f64).max(1e-9);
        let places =
            Vec::from_iter((0..NODES).map(|node| profile.place(first + spacing * node as f64)));
        let variances = Vec::from_iter(
            profile.variances(&places).into_iter().map(|variance| variance * length),
        );
        let terms = match scheme {
            Scheme::Euler => {
                Vec::from_iter(variances.into_iter().map(|variance| terms(variance, 0.0)))
            }
            _ => moments(&variances, spacing)
                .map(|(variance, third)| terms(variance, third))
                .collect(),
        };
        let node = |node: usize| {
            std::array::from_fn(|term| {
                [terms[node][term], terms[(node + 1).min(NODES - 1)][term] - terms[node][term]]
            })
        };
        Self { first, spacing, nodes: Box::new(std::array::from_fn(node)) }
    }

    #[inline(always)]
    fn at(&self, node: f64) -> &[[f64; 2]; 3] {
        &self.nodes[node.to_bits() as usize % NODES]
    }
}

/// The variance and the third cumulant of a step from each node, given what the variance would be if the
/// vol stayed as it is there. Both follow from means over where the path is half-way, which one implicit
/// step of the backward equation gives.
fn moments(variances: &[f64], spacing: f64) -> impl Iterator<Item = (f64, f64)> {
    let drift = libm::tanh(0.5 * spacing);
    let rates = variances.iter().enumerate().map(|(node, variance)| {
        let rate = f64::from(0 < node && node < NODES - 1) * 0.25 * variance / (spacing * spacing);
        [rate * (1.0 + drift), rate * (1.0 - drift)]
    });
    let place = move |node: usize| (node as f64 - 0.5 * NODES as f64) * spacing;
    let mut means = Vec::from_iter(
        variances.iter().enumerate().map(|(node, &variance)| [variance, variance * place(node)]),
    );
    let matrix = Tridiagonal::new(rates);
    vectorized!(matrix.solve(&mut means));
    means.into_iter().enumerate().map(move |(node, [mean, with_place])| {
        let covariance = with_place - mean * place(node) + 0.25 * mean * mean;
        (mean * libm::exp(-(covariance / mean).clamp(-0.5, 0.5)), 3.0 * covariance)
    })
}

/// The a, b and c of a step with this variance and, as far as a square can give it, this third cumulant.
fn terms(variance: f64, third: f64) -> [f64; 3] {
    let most = min(0.35 * variance.sqrt(), 0.1);
    let c = min(max(third / (6.0 * max(variance, 1e-300)), -most), most);
    let (square, room) = (variance - 2.0 * c * c, 1.0 - 2.0 * c);
    [0.5 * (libm::log1p(-2.0 * c) - square / room), square.sqrt(), c]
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
            let [a, b, c] = table.at(nodes[p]);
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
            let [_, [b, rise], _] = table.at(nodes[p]);
            out[p] = rise.mul_add(shares[p], *b)
        });
    }
}
