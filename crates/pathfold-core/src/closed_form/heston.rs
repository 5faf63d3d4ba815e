//! Heston's and Bates's European option, by Lewis's (2001) integral of the characteristic function.

use std::f64::consts::PI;

use pathfold_kernels::math::black;

use super::merton;
use crate::contract::Vanilla;
use crate::market::Market;
use crate::process::characteristic::{diffusion_exponent, jump_exponent};
use crate::process::{BatesProcess, MertonProcess};

/// The integrand is analytic within 1/2 of the real line, so the trapezoid rule errs by about
/// exp(-pi / STEP).
const STEP: f64 = 0.1;
const MOST_NODES: u32 = 20_000_000;

/// `None` if the integrand decays too slowly.
pub fn european(market: &Market, process: &BatesProcess, option: &Vanilla) -> Option<f64> {
    let BatesProcess { heston, jumps } = process;
    let (maturity, strike, sign) = (option.maturity, option.strike, option.right.sign());
    let (forward, discount) = (market.asset(0).forward(maturity), market.discount(maturity));
    let variance = heston.mean_variance(maturity) * maturity;
    if heston.xi == 0.0 || variance == 0.0 || strike <= 0.0 {
        if jumps.intensity > 0.0 {
            let process =
                MertonProcess { vol: heston.mean_variance(maturity).sqrt(), jumps: *jumps };
            return Some(merton::european(market, &process, option));
        }
        return Some(discount * black(forward, strike, variance.sqrt(), sign));
    }
    let (moneyness, mut integral) = (libm::log(forward / strike), 0.0);
    for node in 0..MOST_NODES {
        let u = f64::from(node) * STEP;
        let diffusion = diffusion_exponent(heston, maturity, u);
        let exponent = diffusion + jump_exponent(jumps, maturity, u);
        let size = libm::exp(exponent.re) / (u * u + 0.25);
        integral += if node == 0 { 0.5 } else { 1.0 }
            * STEP
            * size
            * libm::cos(exponent.im + u * moneyness);
        // Test only the diffusion's decay: the jumps' factor has modulus at most 1, but can dip and rise again.
        if libm::exp(diffusion.re) / (u * u + 0.25) * (1.0 + u) < 1e-14 {
            let capped = (forward * strike).sqrt() / PI * integral;
            return Some(discount * (if sign > 0.0 { forward } else { strike } - capped));
        }
    }
    None
}
