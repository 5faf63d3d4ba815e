//! The logs of characteristic functions of ln(price / forward), at u - i/2.
//!
//! `num_complex` takes its `exp`, `ln` and `sqrt` from the platform, so these are written out.

use num_complex::Complex64;

use super::{HestonProcess, Jumps};

/// Heston's exponent, in the form that crosses no branch cut (Albrecher and others, 2007) and
/// avoids cancellation for a small xi. Needs xi > 0.
pub fn diffusion_exponent(process: &HestonProcess, maturity: f64, u: f64) -> Complex64 {
    let HestonProcess { v0, kappa, theta, xi, rho, .. } = *process;
    let (square, beta) = (u * u + 0.25, Complex64::new(kappa - 0.5 * rho * xi, -rho * xi * u));
    let root = sqrt(beta * beta + xi * xi * square);
    let (limit, decay) = (-square / (beta + root), exp(-root * maturity));
    let ratio = xi * xi * limit / (beta + root);
    let log = ln_1p(ratio * (1.0 - decay) / (1.0 - ratio));
    kappa * theta * (limit * maturity - 2.0 * log / (xi * xi))
        + v0 * limit * (1.0 - decay) / (1.0 - ratio * decay)
}

/// The exponent of the jumps, including their drift compensator.
pub fn jump_exponent(jumps: &Jumps, maturity: f64, u: f64) -> Complex64 {
    if jumps.intensity == 0.0 {
        return Complex64::ZERO;
    }
    let power = Complex64::new(0.5, u);
    let one_jump = exp(power * (jumps.mean + 0.5 * jumps.vol * jumps.vol * power));
    maturity * (jumps.intensity * (one_jump - 1.0) - power * jumps.growth())
}

pub fn exp(z: Complex64) -> Complex64 {
    let (sin, cos) = libm::sincos(z.im);
    libm::exp(z.re) * Complex64::new(cos, sin)
}

fn ln_1p(z: Complex64) -> Complex64 {
    Complex64::new(0.5 * libm::log1p(2.0 * z.re + z.norm_sqr()), libm::atan2(z.im, 1.0 + z.re))
}

/// The principal square root of `z`, whose real part must be positive.
fn sqrt(z: Complex64) -> Complex64 {
    let real = (0.5 * (z.norm_sqr().sqrt() + z.re)).sqrt();
    Complex64::new(real, 0.5 * z.im / real)
}
