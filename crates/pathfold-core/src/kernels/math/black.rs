//! Black's formula, in a form that vectorises.

use crate::kernels::math::{ln, max, normal_cdf, select};

/// The mean of max(sign (X - strike), 0) for a lognormal X with mean `forward`, where `deviation`
/// is that of ln X. The deviation may be 0, and the strike 0 or negative.
#[inline(always)]
pub fn black(forward: f64, strike: f64, deviation: f64, sign: f64) -> f64 {
    let score = score(forward, strike, deviation);
    sign * (forward * normal_cdf(sign * (score + deviation)) - strike * normal_cdf(sign * score))
}

/// The normal quantile of the chance that X is above the strike, usually called d2.
#[inline(always)]
pub fn score(forward: f64, strike: f64, deviation: f64) -> f64 {
    let moneyness = select(strike <= 0.0, f64::INFINITY, ln(forward / strike));
    moneyness * (1.0 / max(deviation, 1e-300)) - 0.5 * deviation
}
