//! Black's formula, in a form that vectorises.

use super::normal::{bell, tail_ratio};
use super::{ln, max, normal_pdf, select};
use crate::{BLOCK, Row, vectorized};

/// Black's formula, undiscounted: the mean of max(sign (X - strike), 0) for a lognormal X with mean `forward`.
/// `deviation` is the standard deviation of ln X. It may be 0, and the strike may be 0 or negative.
#[inline(always)]
pub fn black(forward: f64, strike: f64, deviation: f64, sign: f64) -> f64 {
    let terms = [forward, strike, deviation, sign];
    let score = quick_score(terms);
    black_at(terms, score, bell(score))
}

/// Sets `out` to [`black`] of each path's four arguments. Three separate loops run twice as fast as one.
#[inline(always)]
pub fn fill_black(out: &mut Row, terms: impl Fn(usize) -> [f64; 4]) {
    vectorized!({
        // Local rows cannot alias the arguments, so the compiler can hoist what all paths share out of the loops.
        let (mut scores, mut bells) = (Row::ZERO, Row::ZERO);
        for p in 0..BLOCK {
            scores[p] = quick_score(terms(p));
        }
        for p in 0..BLOCK {
            bells[p] = bell(scores[p]);
        }
        for p in 0..BLOCK {
            out[p] = black_at(terms(p), scores[p], bells[p]);
        }
    });
}

/// Black's formula, given `score` = d2 and `bell` = exp(-d2^2 / 2). Since F pdf(d1) = K pdf(d2), both normal tails
/// share one exponential and one division.
#[inline(always)]
fn black_at([forward, strike, deviation, sign]: [f64; 4], score: f64, bell: f64) -> f64 {
    let (first, second) = (sign * (score + deviation), sign * score);
    let ((a, b), (c, d)) = (tail_ratio(first), tail_ratio(second));
    let tails = (select(first > 0.0, -a, a) * d - select(second > 0.0, -c, c) * b) / (b * d);
    let bodies = select(first > 0.0, forward, 0.0) - select(second > 0.0, strike, 0.0);
    sign * (strike * tails).mul_add(bell, bodies)
}

/// Black's d2 = ln(forward / strike) / deviation - deviation / 2, so that P(X > strike) = N(d2).
#[inline(always)]
pub fn score(forward: f64, strike: f64, deviation: f64) -> f64 {
    score_at(forward / strike, strike, deviation)
}

/// [`score`] up to rounding. It multiplies by 1 / strike, so a loop with one strike needs no division for the ratio.
#[inline(always)]
fn quick_score([forward, strike, deviation, _]: [f64; 4]) -> f64 {
    score_at(forward * (1.0 / max(strike, f64::MIN_POSITIVE)), strike, deviation)
}

#[inline(always)]
fn score_at(ratio: f64, strike: f64, deviation: f64) -> f64 {
    let moneyness = select(strike <= 0.0, f64::INFINITY, ln(ratio));
    moneyness * (1.0 / max(deviation, 1e-300)) - 0.5 * deviation
}

/// The derivative of [`black`] with respect to the deviation, for a forward of 1.
#[inline(always)]
pub fn black_slope(strike: f64, deviation: f64) -> f64 {
    strike * normal_pdf(score(1.0, strike, deviation))
}

/// The implied deviation, vol sqrt(T), of an option with this time value on a forward of 1. It is 0 for no time
/// value, and at most 20. The search starts from `guess`, which must be above 0.
pub fn implied_deviation(time_value: f64, strike: f64, guess: f64) -> f64 {
    if time_value <= 0.0 || time_value.is_nan() {
        return time_value.clamp(0.0, 0.0);
    }
    let (sign, target) = (if strike < 1.0 { -1.0 } else { 1.0 }, ln(time_value));
    let (mut deviation, mut low, mut high) = (guess, 0.0, 20.0);
    for _ in 0..100 {
        // `vectorized!` enables hardware fused multiply-add, which on the baseline instruction set is a slow call.
        let (value, slope) =
            vectorized!((black(1.0, strike, deviation, sign), black_slope(strike, deviation)));
        *(if value < time_value { &mut low } else { &mut high }) = deviation;
        // Newton's step on the log of the price, which is nearly linear even far out of the money.
        let step = (target - vectorized!(ln(value))) * value / slope;
        if step.abs() <= 1e-9 * deviation {
            return deviation + step;
        }
        let next = deviation + step;
        deviation = if low < next && next < high {
            next
        } else {
            (0.5 * (low + high)).min(2.0 * deviation)
        };
    }
    deviation
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_the_textbook_formula_in_rows_and_alone() {
        let cdf = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
        let forward = |p: usize| (0.05 * (p as f64 - 128.0)).exp();
        for (deviation, sign) in
            [1e-3, 0.2, 3.0, 30.0].into_iter().flat_map(|d| [(d, 1.0), (d, -1.0)])
        {
            let mut row = Row::ZERO;
            fill_black(&mut row, |p| [forward(p), 1.1, deviation, sign]);
            for (p, &value) in row.iter().enumerate() {
                let d2 = (forward(p) / 1.1).ln() / deviation - 0.5 * deviation;
                let (long, short) =
                    (forward(p) * cdf(sign * (d2 + deviation)), 1.1 * cdf(sign * d2));
                let slack = 2e-15 * (2.0 + d2 * d2).min(1e3) * long.max(short) + 1e-290;
                assert!((value - sign * (long - short)).abs() < slack, "{deviation} {sign} {p}");
                assert_eq!(value, black(forward(p), 1.1, deviation, sign));
            }
        }
        let edges =
            [(2.0, 1.5, 0.0), (1.0, 1.5, 0.0), (0.0, 1.5, 0.2), (2.0, 0.0, 0.2), (2.0, -1.0, 0.2)];
        assert_eq!(edges.map(|(f, k, d)| black(f, k, d, 1.0)), [0.5, 0.0, 0.0, 2.0, 3.0]);
        assert_eq!(edges.map(|(f, k, d)| black(f, k, d, -1.0)), [0.0, 0.5, 1.5, 0.0, 0.0]);
        assert!(black(f64::NAN, 1.0, 0.2, 1.0).is_nan());
    }

    #[test]
    fn the_implied_deviation_inverts_the_formula_from_any_guess() {
        for deviation in [1e-4, 0.02, 0.3, 4.0] {
            for (distance, guess) in
                [(-6.0, 1e-3), (-1.0, 5.0), (0.0, 0.2), (0.5, 1e-5), (8.0, 3.0)]
            {
                let strike = libm::exp(distance * deviation);
                let value = black(1.0, strike, deviation, 1.0f64.copysign(distance));
                assert!(
                    (implied_deviation(value, strike, guess) / deviation - 1.0).abs() < 1e-8,
                    "{deviation} {distance}"
                );
            }
        }
    }
}
