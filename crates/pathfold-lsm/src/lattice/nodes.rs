//! A lattice's nodes, which are the lanes of one row, and the expectation over a step of the model's own scheme.

use pathfold_core::model::Stepper;
use pathfold_core::{BLOCK, Row, each_path, vectorized};
use pathfold_kernels::math::{exp, fill_exp, max, min, normal_pdf};
use pathfold_kernels::row::rows;

/// The trapezoid rule over a step's normal: how far its points reach, and the fewest and the most of them. Unlike a
/// Gauss rule, it copes with the kink in an exercise value.
const NORMAL_REACH: f64 = 4.8;
const POINTS: [usize; 2] = [16, 128];
/// A wing's vol can be huge, so the nodes span at most this many times what the central vol would give.
const MOST_STRETCH: f64 = 2.2;
/// A bound on the nodes' log-returns, within which values fit single precision.
const FURTHEST: f64 = 40.0;
/// Adding this to a small number leaves the nearest integer in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The path on which every normal is 0.
pub struct Probe {
    /// The log-return after each number of steps.
    medians: Vec<f64>,
    /// Each step's standard deviation.
    pub deviations: Vec<f64>,
}

impl Probe {
    pub fn new(stepper: &dyn Stepper, steps: usize) -> Self {
        let (mut lanes, mut deviation) = (Lanes::new(stepper), Row::ZERO);
        let (mut medians, mut deviations) = (vec![0.0], Vec::new());
        for step in 0..steps {
            lanes.advance(step);
            stepper.diffusion(step, 0, &lanes.state, &mut deviation);
            medians.push(lanes.state[0][0].clamp(-0.5 * FURTHEST, 0.5 * FURTHEST));
            deviations.push(deviation[0]);
        }
        Self { medians, deviations }
    }

    /// The log-return's rough median and standard deviation after this many steps.
    pub fn law_after(&self, steps: usize) -> (f64, f64) {
        let variance: f64 = self.deviations[..steps].iter().map(|each| each * each).sum();
        (self.medians[steps], variance.sqrt())
    }
}

/// The rows for stepping a block from chosen states by chosen normals.
struct Lanes<'a> {
    stepper: &'a dyn Stepper,
    noise: [Row; 1],
    state: Vec<Row>,
    scratch: Vec<Row>,
}

impl<'a> Lanes<'a> {
    fn new(stepper: &'a dyn Stepper) -> Self {
        let mut state = rows(stepper.layout().state_rows);
        stepper.start(&mut state);
        Self { stepper, noise: [Row::ZERO], state, scratch: rows(stepper.layout().scratch_rows) }
    }

    fn advance(&mut self, step: usize) {
        self.stepper.advance(step, &self.noise, &mut self.state, &mut self.scratch);
    }
}

/// Evenly spaced log-returns, from out of the money to deep in it.
pub struct Nodes<'a> {
    lanes: Lanes<'a>,
    pub first: f64,
    /// Negative for a put.
    pub spacing: f64,
    log_returns: Row,
    /// The exponentials of the log-returns.
    pub growths: Row,
    /// Roughly each node's probability on the last date, or more.
    pub weights: Row,
}

impl<'a> Nodes<'a> {
    /// `sign` is 1 for a call, whose value lies a further deviation out than its probability, and -1 for a put.
    pub fn new(stepper: &'a dyn Stepper, probe: &Probe, reach: f64, sign: f64) -> Self {
        let (mut lanes, steps) = (Lanes::new(stepper), probe.deviations.len());
        let (median, deviation) = probe.law_after(steps);
        let deviation = deviation.max(1e-9);
        let (mut low, mut high) = (-deviation, deviation);
        // Two lanes follow the likeliest paths to the ends of the range.
        let scores = [-reach, reach + (sign * deviation).max(0.0)];
        for step in 0..steps {
            lanes.noise[0][..2]
                .copy_from_slice(&scores.map(|score| score * probe.deviations[step] / deviation));
            lanes.advance(step);
            let [down, up] =
                scores.map(|score| probe.medians[step + 1] + MOST_STRETCH * score * deviation);
            low = low.min(lanes.state[0][0].max(down).max(-FURTHEST));
            high = high.max(lanes.state[0][1].min(up).min(FURTHEST));
        }
        let (first, spacing) =
            (if sign > 0.0 { low } else { high }, sign * (high - low) / (BLOCK - 1) as f64);
        let [mut log_returns, mut growths, mut weights] = [Row::ZERO; 3];
        each_path!(|p| log_returns[p] = spacing.mul_add(p as f64, first));
        fill_exp([1.0, 0.0], &log_returns, &mut growths);
        for (weight, x) in weights.iter_mut().zip(&*log_returns) {
            let (beyond, end) =
                if *x < median.min(0.0) { (median.min(0.0), low) } else { (median.max(0.0), high) };
            let score = ((x - beyond) / (end - beyond)).clamp(0.0, 1.0) * reach;
            *weight = libm::exp(-0.5 * score * score) * 0.4 * spacing.abs() / deviation;
        }
        Self { lanes, first, spacing, log_returns, growths, weights }
    }

    /// Replaces the values after a step by their means before it, and adds the step's variance to `variances`.
    /// `deviation` is the step's typical standard deviation.
    pub fn step_back(
        &mut self,
        step: usize,
        deviation: f64,
        values: &mut Row,
        variances: &mut Row,
    ) {
        let (cubics, mut means, mut total) = (Cubics::through(values), Row::ZERO, 0.0);
        // The points of a long step must be about as close as the nodes, or the means would ripple.
        let points =
            ((NORMAL_REACH * deviation / self.spacing.abs()) as usize).clamp(POINTS[0], POINTS[1]);
        for point in 0..points {
            let z = NORMAL_REACH * ((2 * point + 1) as f64 / points as f64 - 1.0);
            self.lanes.noise[0].fill(z);
            self.lanes.state[0].clone_from(&self.log_returns);
            self.lanes.advance(step);
            let weight = vectorized!(normal_pdf(z));
            self.add_interpolated(&cubics, values, weight, &mut means);
            total += weight;
            if point == points / 2 {
                let mut deviations = Row::ZERO;
                self.lanes.stepper.diffusion(step, 0, &self.lanes.state, &mut deviations);
                each_path!(|p| variances[p] += deviations[p] * deviations[p]);
            }
        }
        values.set_scaled(1.0 / total, &means);
    }

    pub fn interpolated(&mut self, values: &Row, log_return: f64) -> f64 {
        let mut sums = Row::ZERO;
        self.lanes.state[0].fill(log_return);
        self.add_interpolated(&Cubics::through(values), values, 1.0, &mut sums);
        sums[0]
    }

    /// Adds `weight` times the value at each lane's log-return. Beyond the nodes, the value is linear in the price.
    fn add_interpolated(&self, cubics: &Cubics, values: &Row, weight: f64, sums: &mut Row) {
        let (ends, first, scale) = (&self.lanes.state[0], self.first, 1.0 / self.spacing);
        vectorized!({
            let (mut cells, mut shares, mut terms) = ([0u8; BLOCK], Row::ZERO, [[0.0; 4]; BLOCK]);
            for p in 0..BLOCK {
                let place = min(max((ends[p] - first) * scale, 1e-12), (BLOCK - 1) as f64);
                let cell = place - 0.5 + ROUNDER;
                (cells[p], shares[p]) = (cell.to_bits() as u8, place - (cell - ROUNDER));
            }
            for p in 0..BLOCK {
                terms[p] = cubics.0[usize::from(cells[p])];
            }
            for p in 0..BLOCK {
                let ([a, b, c, d], share) = (terms[p], shares[p]);
                sums[p] += weight * d.mul_add(share, c).mul_add(share, b).mul_add(share, a);
            }
            // The lanes that have left the nodes are at the ends of the row.
            for [end, next] in [[0, 1], [BLOCK - 1, BLOCK - 2]] {
                let slope = (values[next] - values[end]) / (self.growths[next] - self.growths[end]);
                let outward = self.log_returns[end] - self.log_returns[next];
                for p in (0..BLOCK).map(|count| count.abs_diff(end)) {
                    if (ends[p] - self.log_returns[end]) * outward <= 0.0 {
                        break;
                    }
                    sums[p] += weight * slope * (exp(ends[p]) - self.growths[end]);
                }
            }
        });
    }
}

/// For each cell, the cubic through the four nearest nodes, in powers of the fraction of the way across it.
struct Cubics([[f64; 4]; BLOCK]);

impl Cubics {
    fn through(values: &Row) -> Self {
        let cubic = |cell: usize| {
            let centre = cell.clamp(1, BLOCK - 3);
            let [before, own, next, after] = [0, 1, 2, 3].map(|k| values[centre - 1 + k]);
            let (c, d) = (0.5 * (before + next) - own, (after - before) / 6.0 + 0.5 * (own - next));
            // The first and last cells shift their neighbour's cubic.
            let (b, shift) = (next - own - c - d, cell as f64 - centre as f64);
            [values[cell], b + shift * (2.0 * c + 3.0 * shift * d), c + 3.0 * shift * d, d]
        };
        Self(std::array::from_fn(cubic))
    }
}
