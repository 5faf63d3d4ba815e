//! The lattice's hedge over one period, as a series in the period's normal.
//!
//! Let Z be the period's normals summed to one standard normal, C the continuation value at its start, and D the
//! derivative by the log-return times the period's standard deviation. The value at the period's end is about
//! C + Σ (D^k C / k!) He_k(Z), for Hermite polynomials He_k. The hedge is the first four terms of that sum. Each
//! has mean 0 whatever its coefficient.

use std::ops::Range;

use fearless_simd::prelude::*;
use pathfold_core::{BLOCK, Row, each_path, vectorized};
use pathfold_kernels::piecewise::{LANES, Piecewise, Places, narrowed, store_widened};

use super::nodes::{Nodes, Probe};

/// The span of a finite difference, as a share of the period's standard deviation.
const STRIDE_SHARE: f64 = 0.4;

pub struct PeriodHedge {
    /// The coefficients of He_1 and He_2, and of He_3 and He_4, in units of `scale`.
    coefficients: [Piecewise<BLOCK>; 2],
    scale: f64,
    /// The period's first step, and the weight in Z of each step's normal.
    first_step: usize,
    weights: Vec<f64>,
}

impl PeriodHedge {
    /// `values` has C, and `variances` the period's variance, at each node. `scale` is a typical amount.
    pub fn new(
        nodes: &Nodes,
        values: &Row,
        variances: &Row,
        scale: f64,
        probe: &Probe,
        steps: Range<usize>,
    ) -> Self {
        let deviations = &probe.deviations[steps.clone()];
        let whole = deviations.iter().map(|each| each * each).sum::<f64>().sqrt();
        // Differences over single cells would magnify the values' rounding by (deviation / spacing)^4.
        let stride = ((STRIDE_SHARE * whole / nodes.spacing.abs()) as usize).clamp(1, BLOCK / 16);
        let (mut terms, mut last) = ([Row::ZERO; 4], values.clone());
        last.scale(1.0 / scale);
        for (term, order) in terms.iter_mut().zip([1.0, 2.0, 3.0, 4.0]) {
            fill_differences(&last, stride, term);
            each_path!(|p| term[p] *= variances[p].sqrt() / (order * nodes.spacing));
            last.clone_from(term);
        }
        let pair = |first: usize| {
            Piecewise::new(nodes.first, nodes.spacing, |p| [terms[first][p], terms[first + 1][p]])
        };
        Self {
            coefficients: [0, 2].map(pair),
            scale,
            first_step: steps.start,
            weights: deviations.iter().filter(|_| whole > 0.0).map(|each| each / whole).collect(),
        }
    }

    /// Adds the gains of `held` units on each path, from the log-returns at the period's start. `spare` is scratch.
    pub fn add_gains(
        &self,
        log_returns: &Row,
        noise: &[Row],
        held: &Row,
        spare: &mut Row,
        gains: &mut Row,
    ) {
        if self.weights.is_empty() {
            return;
        }
        spare.set_weighted_sum(self.weights.iter().copied().zip(&noise[self.first_step..]));
        vectorized!(simd => {
            let mut places = Places::ZERO;
            self.coefficients[0].locate(simd, log_returns, 0.0, &mut places);
            for path in (0..BLOCK).step_by(LANES) {
                let [first, second] = self.coefficients[0].segments(simd, &places, path);
                let [third, fourth] = self.coefficients[1].segments(simd, &places, path);
                let z = narrowed(simd, spare, path);
                let (less_one, less_three) = (z.mul_add_precise(z, -1.0), z.mul_add_precise(z, -3.0));
                let odd = third.value.mul_add_precise(less_three, first.value) * z;
                let even = fourth.value.mul_add_precise(less_three.mul_add_precise(less_three, -6.0), odd);
                store_widened(second.value.mul_add_precise(less_one, even), spare, path);
            }
        });
        let scale = self.scale;
        each_path!(|p| gains[p] = (held[p] * scale).mul_add(spare[p], gains[p]));
    }
}

/// The derivative by the node's number, to fourth order. Near the ends it is that of the nearest node that has one.
fn fill_differences(values: &Row, stride: usize, out: &mut Row) {
    for p in 0..BLOCK {
        let centre = p.clamp(2 * stride, BLOCK - 1 - 2 * stride);
        let [near, far] =
            [stride, 2 * stride].map(|reach| values[centre + reach] - values[centre - reach]);
        out[p] = (8.0 * near - far) / (12 * stride) as f64;
    }
}
