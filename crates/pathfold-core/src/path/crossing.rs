//! What a Brownian bridge does between its ends.
//!
//! `side` is 1 for a barrier above or a maximum, and -1 for a barrier below or a minimum. The laws
//! are in Glasserman (2004), Monte Carlo Methods in Financial Engineering, section 6.4.

use super::Bridges;
use crate::kernels::math::{exp, ln, max, normal_cdf, select};
use crate::{Row, each_path};

/// The chance that a step does not touch the barrier.
pub fn fill_survival(bridges: Bridges, step: usize, barrier: f64, side: f64, out: &mut Row) {
    let [start, end, variance] = bridges.step(step);
    // On its way to the barrier and back, the path is on average half way there.
    let skew = 0.25 * side * bridges.skews[step];
    each_path!(|p| {
        let (before, after) = ((barrier - start[p]) * side, (barrier - end[p]) * side);
        let survival = 1.0
            - exp(-2.0 * before * after / max((before + after).mul_add(skew, variance[p]), 0.0));
        out[p] = select((before <= 0.0) | (after <= 0.0), 0.0, survival)
    });
}

/// The discount to the time of a step's first hit, given that it has one.
///
/// The time before the hit, over the time after it, is inverse Gaussian. The method of Michael,
/// Schucany and Haas (1976) draws one of two roots; both are used here, each with its chance.
pub fn fill_hit_discount(
    bridges: Bridges,
    step: usize,
    barrier: f64,
    side: f64,
    [early, late]: [f64; 2],
    out: &mut Row,
) {
    let [start, end, variance] = bridges.step(step);
    let (draw, decay) = (&bridges.draws[step], libm::log(late / early));
    each_path!(|p| {
        let (before, after) = (max((barrier - start[p]) * side, 0.0), (barrier - end[p]).abs());
        let (product, noise) = (before * after, 0.5 * draw[p] * draw[p] * variance[p]);
        let pivot = max(product + noise + noise.sqrt() * (noise + 2.0 * product).sqrt(), 1e-300);
        let first = exp(decay * (before * before / before.mul_add(before, pivot)));
        let second = exp(decay * (pivot / after.mul_add(after, pivot)));
        out[p] = early * (second - first).mul_add(product / (product + pivot), first)
    });
}

/// Takes a draw of a step's extremum into the running one, which is held times `side`.
pub fn extend_extremum(bridges: Bridges, step: usize, side: f64, extremum: &mut Row) {
    let [start, end, variance] = bridges.step(step);
    let (draw, skew) = (&bridges.draws[step], side * bridges.skews[step]);
    each_path!(|p| {
        let reach = extremum_reach(end[p] - start[p], variance[p], skew, draw[p]);
        extremum[p] = max(0.5 * (start[p] + end[p]).mul_add(side, reach), extremum[p])
    });
}

/// Twice the distance from the middle of a step's ends to a draw of its extremum. It inverts the
/// chance in [`fill_survival`].
#[inline(always)]
pub fn extremum_reach(rise: f64, variance: f64, skew: f64, draw: f64) -> f64 {
    let exponential = -ln(max(normal_cdf(-draw), 1e-300));
    let lean = 0.25 * exponential * skew;
    max(
        lean + lean.mul_add(lean, rise.mul_add(rise, 2.0 * variance * exponential)).sqrt(),
        rise.abs(),
    )
}
