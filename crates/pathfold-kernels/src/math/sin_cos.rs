use super::{TWO_TO_52, polynomial};

/// sin(pi x) / x and cos(pi x) for |x| up to 1/4, in powers of x^2.
const SINE: [f64; 7] = [
    std::f64::consts::PI,
    -5.167712780049954,
    2.550164039873265,
    -0.5992645289320658,
    0.08214586894676051,
    -0.007370018276824269,
    0.0004615142326338041,
];
const COSINE: [f64; 7] = [
    0.9999999999999999,
    -4.9348022005445955,
    4.058712126396043,
    -1.3352627669152788,
    0.23533054349438112,
    -0.025804885959492138,
    0.0019065303613597126,
];

/// The sine and the cosine of pi x, for |x| up to 1/4.
#[inline(always)]
pub fn sin_cos_of_small(x: f64) -> (f64, f64) {
    (x * polynomial(x * x, &SINE), polynomial(x * x, &COSINE))
}

/// The sine and the cosine of 2 pi `turns`, to within 2e-15.
#[inline(always)]
pub fn sin_cos_of_turns(turns: f64) -> (f64, f64) {
    const ROUNDER: f64 = 1.5 * TWO_TO_52;
    let doubled =
        |(sine, cosine): (f64, f64)| (2.0 * sine * cosine, (cosine - sine) * (cosine + sine));
    let rest = turns - ((turns + ROUNDER) - ROUNDER);
    doubled(doubled(sin_cos_of_small(0.5 * rest)))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn follows_the_platform_round_many_turns() {
        for turns in (-40_000..40_000).map(|step| f64::from(step) / 997.0) {
            let (own, exact) = (sin_cos_of_turns(turns), (TAU * (turns - turns.round())).sin_cos());
            assert!((own.0 - exact.0).abs().max((own.1 - exact.1).abs()) < 2e-15, "{turns}");
        }
    }
}
