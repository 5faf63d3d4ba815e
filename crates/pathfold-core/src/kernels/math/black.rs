//! Black's formula, in a form that vectorises.

use crate::kernels::math::{ln, max, normal_cdf, normal_pdf, select};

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

/// The derivative of [`black`] by the deviation, for a forward of 1.
pub fn black_slope(strike: f64, deviation: f64) -> f64 {
    strike * normal_pdf(score(1.0, strike, deviation))
}

/// The deviation at which an option on a forward of 1 has this time value. It is 0 for none, and at
/// most 20. The search starts from `guess`, which must be above 0.
pub fn implied_deviation(time_value: f64, strike: f64, guess: f64) -> f64 {
    if time_value <= 0.0 || time_value.is_nan() {
        return time_value.clamp(0.0, 0.0);
    }
    let (sign, target) = (if strike < 1.0 { -1.0 } else { 1.0 }, ln(time_value));
    let (mut deviation, mut low, mut high) = (guess, 0.0, 20.0);
    for _ in 0..100 {
        let value = black(1.0, strike, deviation, sign);
        *(if value < time_value { &mut low } else { &mut high }) = deviation;
        // Newton's step on the logarithm, which is nearly straight even far out of the money.
        let step = (target - ln(value)) * value / black_slope(strike, deviation);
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
