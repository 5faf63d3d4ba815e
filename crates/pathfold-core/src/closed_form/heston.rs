//! Heston's European option, by Lewis's (2001) integral of the characteristic function.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::contract::Vanilla;
use crate::kernels::math::black;
use crate::market::Market;
use crate::process::HestonProcess;

/// The integrand is analytic within 1/2 of the real line, so the trapezoid rule errs by about
/// exp(-pi / STEP).
const STEP: f64 = 0.1;
const MOST_NODES: u32 = 20_000_000;

/// `None` if the integrand decays too slowly.
pub fn european(market: &Market, process: &HestonProcess, option: &Vanilla) -> Option<f64> {
    let (maturity, strike, sign) = (option.maturity, option.strike, option.right.sign());
    let (forward, discount) = (market.asset(0).forward(maturity), market.discount(maturity));
    let variance = process.mean_variance(maturity) * maturity;
    if process.xi == 0.0 || variance == 0.0 || strike <= 0.0 {
        return Some(discount * black(forward, strike, variance.sqrt(), sign));
    }
    let (moneyness, mut integral) = (libm::log(forward / strike), 0.0);
    for node in 0..MOST_NODES {
        let u = f64::from(node) * STEP;
        let exponent = log_characteristic(process, maturity, u);
        let size = libm::exp(exponent.re) / (u * u + 0.25);
        integral += if node == 0 { 0.5 } else { 1.0 }
            * STEP
            * size
            * libm::cos(exponent.im + u * moneyness);
        if size * (1.0 + u) < 1e-14 {
            let capped = (forward * strike).sqrt() / PI * integral;
            return Some(discount * (if sign > 0.0 { forward } else { strike } - capped));
        }
    }
    None
}

/// At u - i/2, in the form that crosses no branch cut (Albrecher and others, 2007) and keeps its
/// digits for a small xi.
fn log_characteristic(process: &HestonProcess, maturity: f64, u: f64) -> Complex64 {
    let HestonProcess { v0, kappa, theta, xi, rho, .. } = *process;
    let (square, beta) = (u * u + 0.25, Complex64::new(kappa - 0.5 * rho * xi, -rho * xi * u));
    let root = (beta * beta + xi * xi * square).sqrt();
    let (limit, decay) = (-square / (beta + root), (-root * maturity).exp());
    let ratio = xi * xi * limit / (beta + root);
    let small = ratio * (1.0 - decay) / (1.0 - ratio);
    let log = if small.norm_sqr() < 1e-8 {
        small * (1.0 - small * (0.5 - small / 3.0))
    } else {
        (1.0 + small).ln()
    };
    kappa * theta * (limit * maturity - 2.0 * log / (xi * xi))
        + v0 * limit * (1.0 - decay) / (1.0 - ratio * decay)
}
