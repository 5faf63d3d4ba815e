//! Barrier crossings and extrema of a Brownian bridge. Pricing and the adjoint tape share these formulas.
//!
//! `side` is 1 for a barrier above or a maximum, and -1 for a barrier below or a minimum. The laws
//! are in Glasserman (2004), Monte Carlo Methods in Financial Engineering, section 6.4.

use pathfold_kernels::arithmetic::Unary::{Abs, Exp, Sqrt};
use pathfold_kernels::math::{ln, max, normal_cdf};
use pathfold_kernels::real::Real;

use super::Bridges;
use crate::{BLOCK, Row, each_path, vectorized};

/// A floor that keeps a divisor above 0.
const TINY: f64 = 1e-300;

/// 1 - exp of this rounds to 1. A lower exponent would give subnormal numbers, which are slow.
const LEAST_EXPONENT: f64 = -40.0;

/// One step of one path.
#[derive(Clone, Copy)]
pub struct Bridge<R> {
    pub start: R,
    pub end: R,
    pub variance: R,
    /// See [`Bridges::skews`].
    pub skew: Option<R>,
}

impl<R: Real> Bridge<R> {
    /// The chance of not touching the barrier: 1 - exp(-2 a b / variance), for distances a and b at the ends.
    #[inline(always)]
    pub fn survival(self, barrier: R, side: f64) -> R {
        barrier.constant(1.0) - self.log_crossing(barrier, side).unary(Exp)
    }

    #[inline(always)]
    fn log_crossing(self, barrier: R, side: f64) -> R {
        let [zero, tiny] = [barrier.constant(0.0), barrier.constant(TINY)];
        let before = ((barrier - self.start) * side).at_least(zero);
        let after = ((barrier - self.end) * side).at_least(zero);
        // Take the variance at the mean level of a path that touches the barrier: half way from the midpoint to it.
        let variance = match self.skew {
            Some(skew) => (before + after).fused(skew * (0.25 * side), self.variance),
            None => self.variance,
        };
        (before * -2.0 * after / variance.at_least(tiny)).at_least(barrier.constant(LEAST_EXPONENT))
    }

    /// The discount factor to the first hitting time, given a hit. `early` is the discount factor at the
    /// step's start, `decay` is ln(discount at the end / `early`), and `draw` is a standard normal.
    ///
    /// The ratio (time before the hit) / (time after it) is inverse Gaussian. The method of Michael, Schucany
    /// and Haas (1976) picks one of two roots at random; here both are used, weighted by their probabilities.
    #[inline(always)]
    pub fn hit_discount(self, barrier: R, side: f64, [early, decay]: [R; 2], draw: R) -> R {
        let before = ((barrier - self.start) * side).at_least(barrier.constant(0.0));
        let after = (barrier - self.end).unary(Abs);
        let (product, noise) = (before * after, draw * 0.5 * draw * self.variance);
        let root = noise.unary(Sqrt) * (noise + product * 2.0).unary(Sqrt);
        let pivot = (product + noise + root).at_least(barrier.constant(TINY));
        let first = (decay * (before * before / before.fused(before, pivot))).unary(Exp);
        let second = (decay * (pivot / after.fused(after, pivot))).unary(Exp);
        early * (second - first).fused(product / (product + pivot), first)
    }

    /// Twice the distance from the midpoint of the ends to the extremum, by inverting [`survival`](Self::survival). For
    /// a standard exponential draw E and no skew, this is sqrt((end - start)^2 + 2 variance E).
    #[inline(always)]
    pub fn reach(self, side: f64, exponential: R) -> R {
        let rise = self.end - self.start;
        let square = rise.fused(rise, self.variance * 2.0 * exponential);
        let Some(skew) = self.skew else { return square.unary(Sqrt) };
        let lean = exponential * (skew * (0.25 * side));
        (lean + lean.fused(lean, square).unary(Sqrt)).at_least(rise.unary(Abs))
    }

    /// The extremum times `side`, for a standard exponential draw.
    #[inline(always)]
    pub fn extremum(self, side: f64, exponential: R) -> R {
        (self.start + self.end).fused(exponential.constant(side), self.reach(side, exponential))
            * 0.5
    }
}

/// A standard exponential variate from a standard normal one.
#[inline(always)]
pub fn exponential(normal: f64) -> f64 {
    -ln(max(normal_cdf(-normal), TINY))
}

impl Bridges<'_> {
    /// See [`Bridge::survival`].
    pub fn fill_survival(self, step: usize, barrier: f64, side: f64, out: &mut Row) {
        let ([start, end, variance], skew) = (self.step(step), self.skews[step]);
        vectorized!({
            let mut logs = Row::ZERO;
            for p in 0..BLOCK {
                let bridge = Bridge {
                    start: start[p],
                    end: end[p],
                    variance: variance[p],
                    skew: Some(skew),
                };
                logs[p] = bridge.log_crossing(barrier, side);
            }
            self.precision.fill_exp([-1.0, 1.0], &logs, out);
        });
    }

    /// See [`Bridge::hit_discount`]. `early` and `late` are the discounts at the step's ends.
    pub fn fill_hit_discount(
        self,
        step: usize,
        barrier: f64,
        side: f64,
        [early, late]: [f64; 2],
        out: &mut Row,
    ) {
        let [start, end, variance] = self.step(step);
        let (draw, decay) = (&self.draws[step], libm::log(late / early));
        each_path!(|p| {
            let bridge = Bridge { start: start[p], end: end[p], variance: variance[p], skew: None };
            out[p] = bridge.hit_discount(barrier, side, [early, decay], draw[p])
        });
    }

    /// Samples a step's extremum and updates the running `extremum`, which is stored multiplied by `side`.
    pub fn extend_extremum(self, step: usize, side: f64, extremum: &mut Row) {
        let ([start, end, variance], draw, skew) =
            (self.step(step), &self.draws[step], self.skews[step]);
        each_path!(|p| {
            let bridge =
                Bridge { start: start[p], end: end[p], variance: variance[p], skew: Some(skew) };
            extremum[p] = max(bridge.extremum(side, exponential(draw[p])), extremum[p])
        });
    }
}
