use std::f64::consts::LOG2_E;

use super::{LN_2_HIGH, LN_2_LOW, TWO_TO_52, max, min, polynomial};
use crate::{BLOCK, Row, each_path, vectorized};

/// (e^r - 1 - r) / r^2 for |r| up to ln(2) / 2.
const REMAINDER: [f64; 10] = [
    0.5000000000000001,
    0.1666666666666664,
    0.04166666666662436,
    0.0083333333333601,
    0.00138888889171171,
    0.0001984126977295141,
    2.480152142559067e-05,
    2.755736853212439e-06,
    2.762003409894307e-07,
    2.5063343273272566e-08,
];

/// 2^r for |r| up to 1/2.
const QUICK_POWER_OF_TWO: [f64; 8] = [
    1.0,
    0.6931471805846223,
    0.2402265091952173,
    0.05550410705402958,
    0.00961805712204922,
    0.001333369323883366,
    0.00015461302642549475,
    1.5246358338491332e-05,
];

/// e^x, within 1 ulp. It overflows to infinity and underflows gradually to 0.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // 2^power is applied in halves, each of which is a normal number even when the result is not.
    let (rounded, rest) = reduce(min(max(x, -746.0), 710.0), TWO_TO_52 + 2.0 * 1023.0);
    let first_half = rounded.to_bits() >> 1 << 52;
    let second_half = (rounded.to_bits() << 52).wrapping_sub(first_half);
    let scale = f64::from_bits(first_half);
    excess(rest).mul_add(scale, scale) * f64::from_bits(second_half)
}

/// Sets `out` to `scale` times [`exp`] of each x, plus `offset`. It takes a sixth less time than calling [`exp`], as
/// it handles overflow and underflow only in a row that has an extreme x.
pub fn fill_exp([scale, offset]: [f64; 2], x: &Row, out: &mut Row) {
    const TAME: f64 = 700.0;
    let has_wild = vectorized!({
        // The addition carries into the top bit when |x| >= `TAME`.
        let mut carries = 0;
        for p in 0..BLOCK {
            carries |= x[p].abs().to_bits() + ((1 << 63) - TAME.to_bits());
            let (rounded, rest) = reduce(x[p], TWO_TO_52 + 1023.0);
            let power = f64::from_bits(rounded.to_bits() << 52);
            out[p] = excess(rest).mul_add(power, power).mul_add(scale, offset);
        }
        carries >> 63 != 0
    });
    if has_wild {
        each_path!(|p| out[p] = exp(x[p]).mul_add(scale, offset));
    }
}

/// [`fill_exp`] to a relative 1e-10, in about half the time. It is exact at 0.
pub fn fill_quick_exp([scale, offset]: [f64; 2], x: &Row, out: &mut Row) {
    const ROUNDER: f64 = 1.5 * TWO_TO_52 + 1023.0;
    let has_wild = vectorized!({
        let (coefficients, mut changed_bits) = (QUICK_POWER_OF_TWO.map(|each| each * scale), 0);
        for p in 0..BLOCK {
            let rounded = x[p].mul_add(LOG2_E, ROUNDER);
            changed_bits |= rounded.to_bits() ^ ROUNDER.to_bits();
            let rest = x[p].mul_add(LOG2_E, ROUNDER - rounded);
            let power = f64::from_bits(rounded.to_bits() << 52);
            out[p] = polynomial(rest, &coefficients).mul_add(power, offset);
        }
        // An exponent has 11 bits.
        changed_bits >> 11 != 0
    });
    if has_wild {
        fill_exp([scale, offset], x, out);
    }
}

/// Range reduction: x = power ln(2) + rest, with a whole power. Returns (power + `rounder`, rest).
#[inline(always)]
fn reduce(x: f64, rounder: f64) -> (f64, f64) {
    let rounded = x.mul_add(LOG2_E, rounder);
    let power = rounded - rounder;
    (rounded, power.mul_add(-LN_2_LOW, power.mul_add(-LN_2_HIGH, x)))
}

/// e^rest - 1.
#[inline(always)]
fn excess(rest: f64) -> f64 {
    polynomial(rest, &REMAINDER).mul_add(rest * rest, rest)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::math::ulps;

    #[test]
    fn is_within_one_ulp_of_the_platform_from_underflow_to_overflow() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for range in [-1e-9..1e-9, -1.0..1.0, -30.0..30.0, -750.0..-700.0, -750.0..715.0] {
            for _ in 0..400_000 {
                let x: f64 = rng.random_range(range.clone());
                assert!(ulps(exp(x), x.exp()) <= 1, "exp({x})");
            }
        }
    }

    #[test]
    fn a_row_has_the_bits_of_its_numbers() {
        let (mut x, mut out) = (Row::ZERO, Row::ZERO);
        for step in [0.013, 5.3, 6.1] {
            *x = std::array::from_fn(|p| step * (p as f64 - 128.0));
            fill_exp([3.0, 0.0], &x, &mut out);
            assert_eq!(*out, x.map(|x| 3.0 * exp(x)));
        }
    }

    #[test]
    fn the_quick_row_is_within_1e_10_and_keeps_the_edges() {
        let (mut x, mut out) = (Row::ZERO, Row::ZERO);
        for step in [0.0031, 0.173, 5.3, 6.1] {
            *x = std::array::from_fn(|p| step * (p as f64 - 128.0));
            fill_quick_exp([3.0, 0.0], &x, &mut out);
            for (x, quick) in x.iter().zip(&*out) {
                let exact = 3.0 * x.exp();
                assert!(
                    *quick == exact || (quick - exact).abs() <= 1e-10 * exact + 1e-300,
                    "exp({x})"
                );
            }
            assert_eq!(out[128], 3.0);
        }
        x[..3].copy_from_slice(&[f64::NEG_INFINITY, f64::INFINITY, f64::NAN]);
        fill_quick_exp([1.0, 0.0], &x, &mut out);
        assert!(out[..2] == [0.0, f64::INFINITY] && out[2].is_nan());
    }

    #[test]
    fn has_the_right_edges() {
        assert_eq!(exp(0.0), 1.0);
        assert!(exp(709.782712893384).is_finite());
        assert_eq!(exp(709.7827128933841), f64::INFINITY);
        assert_eq!(exp(f64::INFINITY), f64::INFINITY);
        assert_eq!(exp(-745.13), 5e-324);
        assert_eq!(exp(-745.14), 0.0);
        assert_eq!(exp(f64::NEG_INFINITY), 0.0);
        assert!(exp(f64::NAN).is_nan());
    }
}
