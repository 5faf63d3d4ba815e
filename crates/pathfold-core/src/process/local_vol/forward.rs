//! Dupire's forward equation, for the time values of options on a forward of 1.
//!
//! They grow by half the local variance times the squared strike times the density. Taking time values,
//! and not calls, keeps the digits of those far in the money, and leaves a source at the strike of 1.

use std::f64::consts::FRAC_1_SQRT_2;

use super::ex_dividend::ExDividend;
use super::profile::{Place, VolProfile};
use super::tridiagonal::{Tridiagonal, row_sum};
use crate::vectorized;

/// The node of the strike of 1. As many lie above it as below.
const MIDDLE: usize = 224;
/// Alexander's (1977) method is of second order, damps the kink of a payoff, and has two implicit stages
/// of this share of a step.
const STAGE: f64 = 1.0 - FRAC_1_SQRT_2;
/// The second starts from this many times the first's gain.
const LEAP: f64 = (1.0 - STAGE) / STAGE;
/// How many derivatives are carried side by side.
pub const LANES: usize = 16;

/// Strikes that are dense at the money, and ever wider apart away from it.
pub struct Mesh {
    pub logs: Vec<f64>,
    pub strikes: Vec<f64>,
    /// Each node's rates towards its two neighbours, for a variance of 1.
    rates: Vec<[f64; 2]>,
}

/// What happens to the time values on their way through a period.
#[derive(Clone, Copy)]
pub enum Leg {
    Diffusion {
        length: f64,
        steps: usize,
    },
    /// A cash dividend, and the ratio of the forward before it to that after.
    Dividend(f64),
}

/// A cubic through four nodes, read at one strike.
pub struct Reading {
    first: usize,
    weights: [f64; 4],
    /// What the nodes on the other side of the money add, by their intrinsic values.
    intrinsic: f64,
}

impl Reading {
    pub fn time_value(&self, values: &[[f64; 1]]) -> f64 {
        self.of(values)[0] + self.intrinsic
    }

    pub fn of<const N: usize>(&self, values: &[[f64; N]]) -> [f64; N] {
        std::array::from_fn(|lane| {
            self.weights
                .iter()
                .zip(&values[self.first..])
                .map(|(weight, value)| weight * value[lane])
                .sum()
        })
    }
}

impl Mesh {
    /// The logs of the strikes are evenly spaced within about `core` of 0, and reach `extent`.
    pub fn new(core: f64, extent: f64) -> Self {
        let spacing = libm::asinh(extent / core) / MIDDLE as f64;
        let logs = Vec::from_iter(
            (0..=2 * MIDDLE).map(|node| core * libm::sinh(spacing * (node as f64 - MIDDLE as f64))),
        );
        let strikes = Vec::from_iter(logs.iter().map(|&log| libm::exp(log)));
        let inner = strikes.windows(3).map(|near| {
            let (down, up) = (1.0 - near[0] / near[1], near[2] / near[1] - 1.0);
            [down, up].map(|gap| 1.0 / (gap * (down + up)))
        });
        let rates = [[0.0; 2]].into_iter().chain(inner).chain([[0.0; 2]]).collect();
        Self { logs, strikes, rates }
    }

    pub fn today(&self) -> Vec<[f64; 1]> {
        vec![[0.0]; self.strikes.len()]
    }

    /// Beyond the mesh an option has no time value.
    pub fn reading(&self, strike: f64) -> Reading {
        let above = self.strikes.partition_point(|&node| node < strike);
        if !(2..self.strikes.len() - 1).contains(&above) {
            return Reading { first: 0, weights: [0.0; 4], intrinsic: 0.0 };
        }
        let (near, side) =
            (&self.strikes[above - 2..above + 2], if strike < 1.0 { 1.0 } else { -1.0 });
        let weights: [f64; 4] = std::array::from_fn(|i| {
            (0..4).filter(|&j| j != i).map(|j| (strike - near[j]) / (near[i] - near[j])).product()
        });
        let intrinsic = weights
            .iter()
            .zip(near)
            .map(|(weight, node)| weight * (side * (node - 1.0)).max(0.0))
            .sum();
        Reading { first: above - 2, weights, intrinsic }
    }
}

/// One period's way from the time values at its start.
pub struct Evolution<'a> {
    pub mesh: &'a Mesh,
    pub start: &'a [[f64; 1]],
    pub legs: &'a [Leg],
    /// Where each of the mesh's nodes is among the profile's.
    pub places: Vec<Place>,
}

/// The time values at a period's end, and what their derivatives need.
pub struct Evolved {
    pub values: Vec<[f64; 1]>,
    /// One for each leg that diffuses.
    matrices: Vec<Tridiagonal>,
    /// What each implicit stage added to the values.
    gains: Vec<Vec<f64>>,
    /// One for each leg that is a dividend.
    pub dividends: Vec<ExDividend>,
}

/// Derivatives by `LANES` causes at once.
pub struct Slopes {
    /// Of the time values at a period's end.
    pub values: Vec<[f64; LANES]>,
    /// Of each dividend's [`ExDividend::log_trim`].
    pub trims: Vec<[f64; LANES]>,
}

impl Evolution<'_> {
    pub fn run(&self, profile: &VolProfile) -> Evolved {
        let (mesh, variances) = (self.mesh, profile.variances(&self.places));
        let (mut values, mut matrices, mut gains) = (self.start.to_vec(), Vec::new(), Vec::new());
        let mut dividends = Vec::new();
        for &leg in self.legs {
            match leg {
                Leg::Dividend(ratio) => dividends.push(ExDividend::pay(mesh, ratio, &mut values)),
                Leg::Diffusion { length, steps } => {
                    let stage = STAGE * length / steps as f64;
                    let rates = mesh
                        .rates
                        .iter()
                        .zip(&variances)
                        .map(|(rates, variance)| rates.map(|rate| rate * variance * stage));
                    let matrix = Tridiagonal::new(&Vec::from_iter(rates));
                    let source = stage * variances[MIDDLE]
                        / (mesh.strikes[MIDDLE + 1] - mesh.strikes[MIDDLE - 1]);
                    for stage in 0..2 * steps {
                        let mut solved = values.clone();
                        solved[MIDDLE][0] += source;
                        vectorized!(matrix.solve(&mut solved, |_, &own| own));
                        let gain = Vec::from_iter(
                            solved.iter().zip(&values).map(|([new], [old])| new - old),
                        );
                        if stage % 2 == 0 {
                            values
                                .iter_mut()
                                .zip(&gain)
                                .for_each(|([value], gain)| *value += LEAP * gain);
                        } else {
                            values = solved;
                        }
                        gains.push(gain);
                    }
                    matrices.push(matrix);
                }
            }
        }
        Evolved { values, matrices, gains, dividends }
    }

    /// The derivatives of the end's values by the log-vols at the profile's nodes, from `first` on.
    pub fn slopes(&self, evolved: &Evolved, first: usize) -> Vec<[f64; LANES]> {
        let unit = |node: usize| std::array::from_fn(|lane| f64::from(first + lane == node));
        self.carry(evolved, vec![[0.0; LANES]; self.places.len()], unit).values
    }

    /// How the end's values move, if the start's move by `slopes` and each node's log-vol by `moves`.
    pub fn carry(
        &self,
        evolved: &Evolved,
        mut slopes: Vec<[f64; LANES]>,
        moves: impl Fn(usize) -> [f64; LANES],
    ) -> Slopes {
        // A stage's gain is in proportion to the variance, which is the square of the vol.
        let shares = Vec::from_iter(self.places.iter().map(|&(below, share)| -> [f64; LANES] {
            let (own, next) = (moves(below), moves(below + 1));
            std::array::from_fn(|lane| 2.0 * (own[lane] * (1.0 - share) + next[lane] * share))
        }));
        let (mut matrices, mut gains) =
            (evolved.matrices.iter(), evolved.gains.as_chunks().0.iter());
        let (mut first, mut trims) = (slopes.clone(), Vec::new());
        for &leg in self.legs {
            match leg {
                Leg::Dividend(_) => {
                    trims.push(evolved.dividends[trims.len()].carry(self.mesh, &mut slopes));
                }
                Leg::Diffusion { steps, .. } => {
                    let matrix = matrices.next().expect("the leg was run");
                    for [early, late] in gains.by_ref().take(steps) {
                        vectorized!({
                            matrix.solve(
                                &mut first,
                                #[inline(always)]
                                |node, _| row_sum(1.0, &slopes[node], early[node], &shares[node]),
                            );
                            matrix.solve(
                                &mut slopes,
                                #[inline(always)]
                                |node, own| {
                                    let start = row_sum(1.0 - LEAP, own, LEAP, &first[node]);
                                    row_sum(1.0, &start, late[node], &shares[node])
                                },
                            );
                        });
                    }
                }
            }
        }
        Slopes { values: slopes, trims }
    }
}
