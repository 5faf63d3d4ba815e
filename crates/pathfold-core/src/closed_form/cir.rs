//! The zero-coupon bond price of Cox, Ingersoll and Ross (1985), arranged to avoid cancellation as vol goes to 0.

use crate::process::CirProcess;

pub fn bond(r0: f64, &CirProcess { kappa, theta, vol }: &CirProcess, maturity: f64) -> f64 {
    let root = (kappa * kappa + 2.0 * vol * vol).sqrt();
    if root == 0.0 {
        return libm::exp(-r0 * maturity);
    }
    let effective_time = -libm::expm1(-root * maturity) / root;
    let small = effective_time * vol * vol / (root + kappa);
    let stretch = if small > 0.0 { -libm::log1p(-small) / small } else { 1.0 };
    let long_rate = 2.0 * kappa * theta / (root + kappa);
    libm::exp(
        -long_rate * (maturity - stretch * effective_time) - r0 * effective_time / (1.0 - small),
    )
}
