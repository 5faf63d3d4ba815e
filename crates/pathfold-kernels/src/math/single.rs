//! Functions in single precision, for random numbers. A vector holds twice as many of them, and their
//! polynomials are half as long.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, PI};

/// (f - ln(1 + f)) / f^2, for 1 + f from sqrt(1/2) to sqrt(2).
const LOG_REMAINDER: [f32; 8] = [
    0.499_999_98,
    -0.333_336_74,
    0.250_009_27,
    -0.199_716_17,
    0.165_949_26,
    -0.148_475_36,
    0.141_124_01,
    -0.086_854_34,
];
/// sin(pi x) / x and cos(pi x) for |x| up to 1/4, in powers of x^2.
const SINE: [f32; 4] = [PI, -5.167_708, 2.549_761, -0.589_010_4];
const COSINE: [f32; 5] = [1.0, -4.934_802, 4.058_710_5, -1.335_136_9, 0.232_115_58];
/// N^-1(u) / (2u - 1) is approximated by `QUANTILE_ABOVE` / `QUANTILE_BELOW`, a ratio of polynomials in
/// -ln(4u(1 - u)) on [0, 21.5].
const QUANTILE_ABOVE: [f32; 7] = [
    1.253_314_1,
    0.429_231_7,
    0.084_088_67,
    0.011_102_808,
    9.440_404e-4,
    4.120_858e-5,
    -2.565_827_7e-7,
];
const QUANTILE_BELOW: [f32; 7] = [
    1.0,
    0.080_677_89,
    0.032_939_92,
    0.001_818_002_4,
    2.055_900_2e-4,
    9.478_542e-7,
    -1.461_235_6e-8,
];

/// 2^-31.
pub const UNIT: f32 = 1.0 / (1u32 << 31) as f32;

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub fn polynomial<const N: usize>(x: f32, coefficients: &[f32; N]) -> f32 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// -ln(x), for x positive, finite and not subnormal.
#[inline(always)]
pub fn minus_ln(x: f32) -> f32 {
    const LOWEST: i32 = FRAC_1_SQRT_2.to_bits() as i32;
    let bits = (x.to_bits() as i32).wrapping_sub(LOWEST);
    let f = f32::from_bits(((bits & 0x7f_ffff) + LOWEST) as u32) - 1.0;
    ((bits >> 23) as f32).mul_add(-LN_2, (f * f).mul_add(polynomial(f, &LOG_REMAINDER), -f))
}

/// The sine and the cosine of pi x, for |x| up to 1/4.
#[inline(always)]
pub fn sin_cos_of_small(x: f32) -> (f32, f32) {
    (x * polynomial(x * x, &SINE), polynomial(x * x, &COSINE))
}

/// For u = (word + 1/2) / 2^32, the pair 2u - 1 and -ln(4u(1 - u)), from which [`normal_quantile`] follows.
#[inline(always)]
pub fn centred_and_depth(word: u32) -> (f32, f32) {
    // Count from the nearer end, so that both tails keep all their digits.
    let from_end = ((word as i32) ^ (word as i32 >> 31)) as f32;
    let tail = from_end.mul_add(UNIT, 0.5 * UNIT);
    let centred = ((word ^ 1 << 31) as i32 as f32).mul_add(UNIT, 0.5 * UNIT);
    (centred, minus_ln(tail.mul_add(-tail, tail + tail)))
}

/// The standard normal quantile, from [`centred_and_depth`]. It is within 6.34 of 0.
#[inline(always)]
pub fn normal_quantile(centred: f32, depth: f32) -> f32 {
    centred * polynomial(depth, &QUANTILE_ABOVE) / polynomial(depth, &QUANTILE_BELOW)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math;

    #[test]
    fn quantiles_are_those_of_double_precision_in_both_tails() {
        let near_an_end = (0..32).flat_map(|bit| [1u32 << bit, (1 << bit) - 1, !(1 << bit)]);
        for word in (0..=u32::MAX).step_by(40_009).chain(near_an_end).chain([u32::MAX]) {
            let (centred, depth) = centred_and_depth(word);
            let exact = math::normal_quantile((f64::from(word) + 0.5) / 2f64.powi(32));
            let gap = f64::from(normal_quantile(centred, depth)) - exact;
            assert!(gap.abs() < 4e-7 * exact.abs().max(1.0), "{word}");
        }
    }
}
