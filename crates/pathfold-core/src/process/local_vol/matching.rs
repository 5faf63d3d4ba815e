//! The coefficients of a local vol step a + b z + c z^2, matched to the diffusion.
//!
//! A fitted vol can change a lot within one step's reach, so its value and slope at the start will not do. Here a, b
//! and c make the step exact for three martingales of the diffusion: the price S, Q(S) - t and R(S) - t S, where
//! Q'' = 2 / (vol S)^2 and R'' = S Q''. That is of second order where the vol is smooth, and holds up
//! where it is not. The condition on Q is that of Ankirchner, Kruse and Urusov (2016), Numerical
//! approximation of irregular SDEs via Skorokhod embeddings.

use pathfold_kernels::math::{exp, fill_exp, ln_of_normal, max, min};

use crate::{BLOCK, Row, each_path};

/// The nodes are evenly spaced in the log-price. Each half of them is worked on as a row.
pub const NODES: usize = 2 * BLOCK;

/// The 8-point Gauss-Hermite rule for a standard normal: the positive points, with their weights.
const RULE: [(f64, f64); 4] = [
    (0.539_079_811_351_375_1, 0.373_012_257_679_077_36),
    (1.636_519_042_435_108, 0.117_239_907_661_759_05),
    (2.802_485_861_287_541_6, 0.009_635_220_120_788_256),
    (4.144_547_186_125_894, 0.000_112_614_538_375_367_84),
];

/// The largest standard deviation of a step for which `RULE` is accurate. The far wing of a ragged smile can
/// have a local vol of over 1,000%, where an Euler step would badly overshoot the low-vol region beside it.
const WIDEST_STEP: f64 = 4.0;

/// The largest |c|.
const MOST_CURVATURE: f64 = 0.1;
/// Newton's method stops once every b and c change by under this share of b. The error left is far less.
const CLOSE_ENOUGH: f64 = 3e-5;
const MOST_ITERATIONS: usize = 16;

/// Each node's b and each node's c, given the variance of an Euler step there.
pub fn matched_moves(variances: &[f64], spacing: f64) -> [Vec<f64>; 2] {
    let functions = MartingaleFunctions::new(variances, spacing);
    let euler = Vec::from_iter(variances.iter().map(|variance| variance.sqrt()));
    // Next to a region of low vol, Euler's step is far too long. So the search starts with b's slope capped at 1.
    let (mut b, mut c) = (euler.clone(), vec![0.0; NODES]);
    (1..NODES).for_each(|node| b[node] = b[node].min(b[node - 1] + spacing));
    (1..NODES).rev().for_each(|node| b[node - 1] = b[node - 1].min(b[node] + spacing));
    for first in [0, BLOCK] {
        let mut moves = [Row::ZERO; 2];
        moves[0].copy_from_slice(&b[first..][..BLOCK]);
        // A step much smaller than a cell sees a constant vol, so Euler's step cannot be improved on.
        let is_matched: [bool; BLOCK] =
            std::array::from_fn(|p| (0.1 * spacing..WIDEST_STEP).contains(&b[first + p]));
        (0..BLOCK).filter(|&p| !is_matched[p]).for_each(|p| b[first + p] = euler[first + p]);
        for _ in 0..if is_matched.contains(&true) { MOST_ITERATIONS } else { 0 } {
            functions.improve(first, &mut moves);
            let mut is_close = true;
            for (p, node) in (0..BLOCK).zip(first..).filter(|&(p, _)| is_matched[p]) {
                let change = (moves[0][p] - b[node]).abs().max((moves[1][p] - c[node]).abs());
                (b[node], c[node]) = (moves[0][p], moves[1][p]);
                is_close &= change <= CLOSE_ENOUGH * b[node];
            }
            if is_close {
                break;
            }
        }
    }
    [b, c]
}

/// The functions Q and R of the module's doc, with time measured in steps and the vol constant around each node.
struct MartingaleFunctions {
    spacing: f64,
    cells: Vec<Cell>,
}

/// Q and R at a node, each with its first derivative with respect to the log-price.
#[derive(Clone, Copy, Default)]
struct Cell {
    price: f64,
    /// 2 over the variance of a step.
    slowness: f64,
    q: [f64; 2],
    r: [f64; 2],
}

impl Cell {
    /// Q and R at `distance` in log-price from this node, under the same vol. `growth` is exp(`distance`).
    #[inline(always)]
    fn at(self, distance: f64, growth: f64) -> Self {
        let (Self { price, slowness, q, r }, gain) = (self, growth - 1.0);
        Self {
            price: price * growth,
            slowness,
            q: [q[0] + q[1] * gain + slowness * (gain - distance), q[1] * growth + slowness * gain],
            r: [
                r[0] + r[1] * gain + slowness * price * (distance * growth - gain),
                (r[1] + slowness * price * distance) * growth,
            ],
        }
    }
}

impl MartingaleFunctions {
    /// Integrates outward from the middle node, so that Q and R stay small where most paths are.
    fn new(variances: &[f64], spacing: f64) -> Self {
        let mut cells =
            vec![
                Cell { price: 1.0, slowness: 2.0 / variances[NODES / 2], ..Cell::default() };
                NODES
            ];
        let upward = (NODES / 2 + 1..NODES).map(|node| (node - 1, node));
        let growths = [-0.5, 0.5].map(|side| exp(side * spacing));
        for (from, to) in upward.chain((0..NODES / 2).rev().map(|node| (node + 1, node))) {
            let (half, growth) =
                (0.5 * spacing * (to as f64 - from as f64), growths[usize::from(to > from)]);
            cells[to] = Cell { slowness: 2.0 / variances[to], ..cells[from].at(half, growth) }
                .at(half, growth);
        }
        Self { spacing, cells }
    }

    /// One Newton step for b on the condition on Q, and one for c on the condition on R, at the nodes from `first` on.
    fn improve(&self, first: usize, [b, c]: &mut [Row; 2]) {
        let (spacing, mut starts, mut ends) = (self.spacing, CellRows::ZERO, CellRows::ZERO);
        (0..BLOCK).for_each(|p| starts.set(p, self.cells[first + p]));
        let [mut a, mut distances, mut growths, mut nearest] = [Row::ZERO; 4];
        let [mut time, mut time_slope, mut tilt, mut tilt_slope] = [Row::ZERO; 4];
        each_path!(
            |p| a[p] = 0.5 * (ln_of_normal(1.0 - 2.0 * c[p]) - b[p] * b[p] / (1.0 - 2.0 * c[p]))
        );
        for (z, weight) in RULE.into_iter().flat_map(|(z, weight)| [(z, weight), (-z, weight)]) {
            each_path!(|p| {
                let place = f64::from((first + p) as i32)
                    + (a[p] + z * (b[p] + z * c[p])) * spacing.recip();
                nearest[p] = min(max(place.round_ties_even(), 0.0), (NODES - 1) as f64);
                distances[p] = (place - nearest[p]) * spacing
            });
            (0..BLOCK).for_each(|p| ends.set(p, self.cells[nearest[p] as u32 as usize % NODES]));
            fill_exp([1.0, 0.0], &distances, &mut growths);
            each_path!(|p| {
                let (start, end) = (starts.get(p), ends.get(p).at(distances[p], growths[p]));
                // Subtract from Q and R their tangents in the price at the start. A tangent's change has mean 0.
                let per_price = start.price.recip();
                let growth = end.price * per_price;
                let q = beyond_tangent(end.q, start.q, growth, 1.0);
                let r = beyond_tangent(end.r, start.r, growth, per_price);
                time[p] += weight * q[0];
                time_slope[p] += weight * q[1] * z * b[p];
                tilt[p] += weight * (r[0] - q[0]);
                tilt_slope[p] += weight * (r[1] - q[1]) * (z * z - 1.0)
            });
        }
        each_path!(|p| {
            let log_time = ln_of_normal(time[p].max(1e-3));
            b[p] *= exp((-log_time / (time_slope[p] / time[p]).max(1.0)).min(1.0));
            let most = (0.3 * b[p]).min(MOST_CURVATURE);
            c[p] = (c[p] - tilt[p] / tilt_slope[p].max(2.0 * time[p])).max(-most).min(most)
        });
    }
}

/// A function and its slope, less their tangent in the price from `first`, times `scale`.
#[inline(always)]
fn beyond_tangent([value, slope]: [f64; 2], first: [f64; 2], growth: f64, scale: f64) -> [f64; 2] {
    [scale * (value - first[0] - first[1] * (growth - 1.0)), scale * (slope - first[1] * growth)]
}

/// A [`Cell`] for each lane of a row.
struct CellRows([Row; 6]);

impl CellRows {
    const ZERO: Self = Self([Row::ZERO; 6]);

    #[inline(always)]
    fn set(&mut self, p: usize, Cell { price, slowness, q, r }: Cell) {
        let rows = &mut self.0;
        [rows[0][p], rows[1][p], rows[2][p], rows[3][p], rows[4][p], rows[5][p]] =
            [price, slowness, q[0], q[1], r[0], r[1]];
    }

    #[inline(always)]
    fn get(&self, p: usize) -> Cell {
        let rows = &self.0;
        Cell {
            price: rows[0][p],
            slowness: rows[1][p],
            q: [rows[2][p], rows[3][p]],
            r: [rows[4][p], rows[5][p]],
        }
    }
}
