//! The law of one local vol step, tabulated by the starting price.
//!
//! A step adds a + b z + c z^2 to the log-price, as Milstein's does. But a fitted vol can change a lot
//! within one step's reach, so its value and slope at the start will not do. Here a, b and c make the
//! step exact for three martingales of the diffusion: the price S, Q(S) - t and R(S) - t S, where
//! Q'' = 2 / (vol S)^2 and R'' = S Q''. That is of second order where the vol is smooth, and holds up
//! where it is not. The condition on Q is that of Ankirchner, Kruse and Urusov (2016), Numerical
//! approximation of irregular SDEs via Skorokhod embeddings.

use pathfold_kernels::math::{exp, ln};

use super::profile::VolProfile;
use crate::process::Scheme;
use crate::vectorized;

pub const NODES: usize = 512;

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

/// For each node: a, b and c, each with its difference to the next node.
pub type Nodes = [[[f64; 2]; 3]; NODES];

/// A step's coefficients, at nodes that are evenly spaced in ln(price / forward).
pub struct Table {
    pub first: f64,
    pub spacing: f64,
    pub nodes: Box<Nodes>,
    /// Each table node's position among the vol profile's nodes, as an index plus a fraction.
    pub places: Vec<f64>,
}

impl Table {
    pub fn new(profile: &VolProfile, extent: f64, scheme: Scheme, length: f64) -> Self {
        // The vol is flat beyond the profile's ends, and a step from further out hardly gets back in.
        let end = |node: usize, side: f64| {
            profile.nodes[node].clamp(-extent, extent)
                + side * (3.0 * exp(profile.log_vols[node]) * length.sqrt()).min(1.0)
        };
        let (first, last) = (end(0, -1.0), end(profile.nodes.len() - 1, 1.0));
        let spacing = ((last - first) / (NODES - 1) as f64).max(1e-9);
        let places =
            Vec::from_iter((0..NODES).map(|node| profile.place(first + spacing * node as f64)));
        let variances = Vec::from_iter(
            profile.variances(&places).into_iter().map(|variance| variance * length),
        );
        let clock =
            (scheme != Scheme::Euler).then(|| MartingaleFunctions::new(&variances, spacing));
        let mut step = Move { b: variances[0].sqrt(), c: 0.0 };
        let terms = Vec::from_iter((0..NODES).map(|node| {
            let plain = Move { b: variances[node].sqrt(), c: 0.0 };
            step = match &clock {
                // A step much smaller than a cell sees a constant vol, so Euler's step cannot be improved on.
                Some(clock) if (0.1 * spacing..WIDEST_STEP).contains(&step.b.min(plain.b)) => {
                    (0..3).fold(step, |step, _| vectorized!(clock.improved(node, step)))
                }
                _ => plain,
            };
            [step.a(), step.b, step.c]
        }));
        let node = |node: usize| {
            std::array::from_fn(|term| {
                [terms[node][term], terms[(node + 1).min(NODES - 1)][term] - terms[node][term]]
            })
        };
        let places = places.iter().map(|&(below, share)| below as f64 + share).collect();
        Self { first, spacing, nodes: Box::new(std::array::from_fn(node)), places }
    }
}

#[derive(Clone, Copy)]
struct Move {
    b: f64,
    c: f64,
}

impl Move {
    /// The constant term a, set so that `E[exp(a + b z + c z^2)]` = 1.
    fn a(self) -> f64 {
        0.5 * (libm::log1p(-2.0 * self.c) - self.b * self.b / (1.0 - 2.0 * self.c))
    }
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
        for (from, to) in upward.chain((0..NODES / 2).rev().map(|node| (node + 1, node))) {
            let half = 0.5 * spacing * (to as f64 - from as f64);
            cells[to] = Cell { slowness: 2.0 / variances[to], ..cells[from].at(half, exp(half)) }
                .at(half, exp(half));
        }
        Self { spacing, cells }
    }

    /// One Newton step for b on the condition on Q, and one for c on the condition on R.
    /// Avoids `mul_add`, which is a slow call on the baseline instruction set.
    #[inline(always)]
    fn improved(&self, node: usize, step: Move) -> Move {
        let (start, a) = (self.cells[node], step.a());
        let (mut time, mut time_slope, mut tilt, mut tilt_slope) = (0.0, 0.0, 0.0, 0.0);
        for (z, weight) in RULE.into_iter().flat_map(|(z, weight)| [(z, weight), (-z, weight)]) {
            let moved = a + z * (step.b + z * step.c);
            let nearest = ((node as f64 + moved / self.spacing + 0.5) as usize).min(NODES - 1);
            let distance = moved - self.spacing * (nearest as f64 - node as f64);
            let end = self.cells[nearest].at(distance, exp(distance));
            // Subtract from Q and R their tangents in the price at the start. A tangent's change has mean 0.
            let growth = end.price / start.price;
            let beyond = |[value, slope]: [f64; 2], [first, first_slope]: [f64; 2]| {
                [value - first - first_slope * (growth - 1.0), slope - first_slope * growth]
            };
            let (q, r) =
                (beyond(end.q, start.q), beyond(end.r, start.r).map(|part| part / start.price));
            (time, time_slope) = (time + weight * q[0], time_slope + weight * q[1] * z * step.b);
            (tilt, tilt_slope) = (
                tilt + weight * (r[0] - q[0]),
                tilt_slope + weight * (r[1] - q[1]) * (z * z - 1.0),
            );
        }
        let b = step.b * exp((-ln(time.max(1e-3)) / (time_slope / time).max(1.0)).min(1.0));
        let most = (0.3 * b).min(0.1);
        Move { b, c: (step.c - tilt / tilt_slope.max(2.0 * time)).max(-most).min(most) }
    }
}
