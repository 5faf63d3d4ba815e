//! Dupire's forward equation, for the time values of options on a forward of 1.
//!
//! A time value grows at the rate local variance × strike^2 × density / 2. Solving for time values
//! instead of calls avoids cancellation deep in the money, and adds a source term at the strike of 1.

use std::f64::consts::FRAC_1_SQRT_2;

use super::ex_dividend::ExDividend;
use super::profile::{Place, VolProfile};
use super::tridiagonal::{Tridiagonal, linear_combination};
use crate::vectorized;

/// The index of the at-the-money node, whose strike is 1. As many nodes lie above it as below.
const MIDDLE: usize = 224;
/// The length of each of the two implicit stages of Alexander's (1977) method, as a share of a
/// step. The method is second order, and damps the payoff's kink.
const STAGE: f64 = 1.0 - FRAC_1_SQRT_2;
/// The second stage starts from the step's initial values plus `LEAP` times the first stage's increment.
const LEAP: f64 = (1.0 - STAGE) / STAGE;
/// How many directional derivatives are propagated together.
pub const LANES: usize = 16;

/// Strikes that are dense at the money, and ever wider apart away from it.
pub struct Mesh {
    pub logs: Vec<f64>,
    pub strikes: Vec<f64>,
    /// Each node's finite-difference weights on its lower and upper neighbours in (K^2 / 2) d^2/dK^2.
    rates: Vec<[f64; 2]>,
}

/// One part of a period: a stretch of diffusion, or a cash dividend.
#[derive(Clone, Copy)]
pub enum Leg {
    Diffusion {
        length: f64,
        steps: usize,
    },
    /// A cash dividend, given as the cum-dividend forward over the ex-dividend forward.
    Dividend(f64),
}

/// The weights of cubic interpolation through four mesh nodes, at one strike.
pub struct Interpolation {
    first: usize,
    weights: [f64; 4],
    /// The correction for nodes on the other side of the money, where time values have a kink:
    /// their weighted intrinsic value.
    intrinsic: f64,
}

impl Interpolation {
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
    /// A sinh mesh, whose log-strikes are nearly evenly spaced within `core` of 0 and reach ±`extent`.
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

    /// The interpolation weights at `strike`. They are 0 beyond the mesh, where an option has no time value.
    pub fn interpolation(&self, strike: f64) -> Interpolation {
        let above = self.strikes.partition_point(|&node| node < strike);
        if !(2..self.strikes.len() - 1).contains(&above) {
            return Interpolation { first: 0, weights: [0.0; 4], intrinsic: 0.0 };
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
        Interpolation { first: above - 2, weights, intrinsic }
    }
}

/// The forward equation over one period, from the time values at its start.
pub struct Evolution<'a> {
    pub mesh: &'a Mesh,
    pub start: &'a [[f64; 1]],
    pub legs: &'a [Leg],
    /// Where each mesh node lies among the vol profile's nodes.
    pub places: Vec<Place>,
}

/// The time values at a period's end, and what their derivatives need.
pub struct Evolved {
    pub values: Vec<[f64; 1]>,
    /// The factored matrix of each diffusion leg.
    matrices: Vec<Tridiagonal>,
    /// What each implicit stage added to the values.
    gains: Vec<Vec<f64>>,
    /// The record of each dividend leg.
    pub dividends: Vec<ExDividend>,
}

/// Derivatives in `LANES` directions at once.
pub struct Slopes {
    /// The derivatives of the time values at the period's end.
    pub values: Vec<[f64; LANES]>,
    /// The derivatives of each dividend's [`ExDividend::log_trim`].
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

    /// The derivatives of the final time values with respect to the log-vols at `LANES` profile nodes, from `first` on.
    pub fn slopes(&self, evolved: &Evolved, first: usize) -> Vec<[f64; LANES]> {
        let unit = |node: usize| std::array::from_fn(|lane| f64::from(first + lane == node));
        self.carry(evolved, vec![[0.0; LANES]; self.places.len()], unit).values
    }

    /// The tangent of [`run`](Self::run), given those of the initial time values (`slopes`) and the log-vols (`moves`).
    pub fn carry(
        &self,
        evolved: &Evolved,
        mut slopes: Vec<[f64; LANES]>,
        moves: impl Fn(usize) -> [f64; LANES],
    ) -> Slopes {
        // A stage's increment is proportional to the variance, whose relative change is twice the change in the log-vol.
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
                                |node, _| {
                                    linear_combination(
                                        1.0,
                                        &slopes[node],
                                        early[node],
                                        &shares[node],
                                    )
                                },
                            );
                            matrix.solve(
                                &mut slopes,
                                #[inline(always)]
                                |node, own| {
                                    let start =
                                        linear_combination(1.0 - LEAP, own, LEAP, &first[node]);
                                    linear_combination(1.0, &start, late[node], &shares[node])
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
