use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::{LN_2_HIGH, LN_2_LOW, TWO_TO_52, polynomial};

/// (2 atanh(s) / s - 2) / s^2, in powers of s^2.
const SERIES: [f64; 7] = [
    0.666666666666667,
    0.39999999999899616,
    0.28571428625934703,
    0.2222221114024645,
    0.18182888798456492,
    0.1533173054791074,
    0.14616358835939017,
];

/// The natural logarithm, within 1 ulp. It is minus infinity at 0 and NaN below.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (scale, offset) = if x < f64::MIN_POSITIVE { (TWO_TO_52, 52.0) } else { (1.0, 0.0) };
    let ordinary = ln_scaled(x * scale, offset);
    let below = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let special = if x > 0.0 { x } else { below };
    if (x > 0.0) & (x < f64::INFINITY) { ordinary } else { special }
}

/// [`ln`] for an argument known to be positive, finite and not subnormal.
#[inline(always)]
pub fn ln_of_normal(x: f64) -> f64 {
    ln_scaled(x, 0.0)
}

/// Minus [`ln_of_normal`], in a fifth fewer operations and within 4 ulp, which is enough for random numbers.
#[inline(always)]
pub fn quick_minus_ln(x: f64) -> f64 {
    const MINUS_ATANH: [f64; 8] = {
        let [a, b, c, d, e, f, g] = SERIES;
        [-2.0, -a, -b, -c, -d, -e, -f, -g]
    };
    let (power, mantissa) = split(x, 0.0);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    s.mul_add(polynomial(s * s, &MINUS_ATANH), power * -LN_2)
}

/// Splits x / 2^offset into 2^power times a mantissa from sqrt(1/2) to sqrt(2).
#[inline(always)]
fn split(x: f64, offset: f64) -> (f64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let power = f64::from_bits(bits >> 52 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0 + offset);
    (power, f64::from_bits((bits << 12 >> 12).wrapping_add(LOWEST)))
}

/// ln(x / 2^offset).
#[inline(always)]
fn ln_scaled(x: f64, offset: f64) -> f64 {
    let (power, mantissa) = split(x, offset);
    // ln(1 + f) = 2 atanh(s) and 2 s = f - s f, so the exact f can be the leading term.
    let f = mantissa - 1.0;
    let s = f / (mantissa + 1.0);
    let square = s * s;
    let correction = s.mul_add(square.mul_add(polynomial(square, &SERIES), -f), power * LN_2_LOW);
    power.mul_add(LN_2_HIGH, f + correction)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::math::ulps;

    #[test]
    fn is_within_one_ulp_of_the_platform_from_subnormals_to_the_largest() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for (low, high) in [(0.999999, 1.000001), (0.25, 4.0), (5e-324, 1e-300), (1e-300, f64::MAX)]
        {
            for _ in 0..500_000 {
                let x = f64::from_bits(rng.random_range(f64::to_bits(low)..=f64::to_bits(high)));
                assert!(ulps(ln(x), x.ln()) <= 1, "ln({x:e})");
                assert!(!x.is_normal() || ulps(quick_minus_ln(x), -x.ln()) <= 4, "-ln({x:e})");
            }
        }
    }

    #[test]
    fn has_the_right_edges() {
        assert_eq!(ln(1.0), 0.0);
        assert_eq!(ln(0.0), f64::NEG_INFINITY);
        assert_eq!(ln(-0.0), f64::NEG_INFINITY);
        assert_eq!(ln(f64::INFINITY), f64::INFINITY);
        assert_eq!(ln(5e-324), 5e-324f64.ln());
        assert_eq!(ln(f64::MAX), f64::MAX.ln());
        assert!(ln(-1.0).is_nan() && ln(f64::NEG_INFINITY).is_nan() && ln(f64::NAN).is_nan());
    }
}
