//! Heston's and Bates's prices for all the strikes of one expiry at once.
//!
//! Lewis's integral is applied to the model's price minus Black's. That integrand has no poles, so the trapezoid
//! rule can take long steps: with a step of h, its error is the price difference 2 pi / h further out in log-strike.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use pathfold_kernels::math::black;

use crate::process::BatesProcess;
use crate::process::characteristic::{diffusion_exponent, exp, jump_exponent};

/// The convergence tolerance. Halving the step roughly squares the error, so the error left is far smaller.
const SETTLED: f64 = 1e-9;
const NEGLIGIBLE: f64 = 1e-14;
const MOST_NODES: u32 = 20_000;
const MOST_HALVINGS: usize = 12;

/// Options of one expiry, on a forward of 1. The process that prices them must have xi > 0.
pub struct Strip {
    pub expiry: f64,
    pub strikes: Vec<f64>,
}

impl Strip {
    /// The time values, and a quadrature step that is short enough for nearby parameters too.
    /// `None` if the integrand decays too slowly.
    pub fn time_values(&self, process: &BatesProcess) -> Option<(Vec<f64>, f64)> {
        let furthest =
            self.strikes.iter().fold(0.0, |most, &strike| libm::log(strike).abs().max(most));
        let mut step = TAU / (furthest + 12.0 * self.variance(process).sqrt());
        let mut gaps = self.gaps(process, 0.0, step)?;
        for _ in 0..MOST_HALVINGS {
            let mut is_settled = true;
            for (gap, between) in gaps.iter_mut().zip(self.gaps(process, 0.5, step)?) {
                is_settled &= (*gap - between).abs() < SETTLED;
                *gap = 0.5 * (*gap + between);
            }
            if is_settled {
                return Some((self.add_black(process, gaps), step));
            }
            step *= 0.5;
        }
        None
    }

    /// The time values at a fixed quadrature step, which makes them smooth in the parameters.
    pub fn time_values_by_step(&self, process: &BatesProcess, step: f64) -> Option<Vec<f64>> {
        Some(self.add_black(process, self.gaps(process, 0.0, step)?))
    }

    fn variance(&self, process: &BatesProcess) -> f64 {
        (process.heston.mean_variance(self.expiry) + process.jumps.variance()) * self.expiry
    }

    fn add_black(&self, process: &BatesProcess, gaps: Vec<f64>) -> Vec<f64> {
        let deviation = self.variance(process).sqrt();
        let value = |(&strike, gap): (&f64, f64)| {
            gap + black(1.0, strike, deviation, 1f64.copysign(strike - 1.0))
        };
        self.strikes.iter().zip(gaps).map(value).collect()
    }

    /// The model's prices minus Black's, by the trapezoid rule with nodes at (n + `offset`) × `step`.
    fn gaps(&self, process: &BatesProcess, offset: f64, step: f64) -> Option<Vec<f64>> {
        let waves_at = |u: f64| {
            Vec::from_iter(
                self.strikes.iter().map(|&strike| exp(Complex64::new(0.0, -u * libm::log(strike)))),
            )
        };
        let (mut waves, turns) = (waves_at(offset * step), waves_at(step));
        let (mut sums, variance) = (vec![0.0; waves.len()], self.variance(process));
        for node in 0..MOST_NODES {
            let u = (f64::from(node) + offset) * step;
            let (square, diffusion) =
                (u * u + 0.25, diffusion_exponent(&process.heston, self.expiry, u));
            let own = exp(diffusion + jump_exponent(&process.jumps, self.expiry, u));
            let lognormal = libm::exp(-0.5 * variance * square);
            let term = (lognormal - own) * (if u == 0.0 { 0.5 } else { 1.0 } / square);
            for ((sum, wave), turn) in sums.iter_mut().zip(&mut waves).zip(&turns) {
                *sum += (term * *wave).re;
                *wave *= turn;
            }
            // Leave the jumps out of the test: their factor has modulus at most 1, but can dip and rise again.
            let least = NEGLIGIBLE * (1.0 + u);
            if lognormal < least && libm::exp(diffusion.re) < least {
                let scaled = |(sum, strike): (&f64, &f64)| sum * step * strike.sqrt() / PI;
                return Some(sums.iter().zip(&self.strikes).map(scaled).collect());
            }
        }
        None
    }
}
