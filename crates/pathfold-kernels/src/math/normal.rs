//! The standard normal distribution.

use super::{exp, min, polynomial, quick_minus_ln, select, single};
use crate::{BLOCK, Row, SingleRow, vectorized};

const INVERSE_SQRT_2_PI: f64 = 0.3989422804014327;

/// (1 - N(x)) e^(x^2 / 2) is approximated on [0, 39] by the ratio of polynomials `TAIL_ABOVE` / `TAIL_BELOW`.
/// The ratio also has the right asymptote as x goes to infinity.
const TAIL_ABOVE: [f64; 10] = [
    0.49999999999999994,
    0.7772616377658305,
    0.5975340857237923,
    0.2918420939001181,
    0.09883397358332716,
    0.02397176472343401,
    0.004164142808364105,
    0.0005013423882264307,
    3.825757164072586e-05,
    1.4310242058420214e-06,
];
const TAIL_BELOW: [f64; 11] = [
    1.0,
    2.3524078363345127,
    2.572018064770987,
    1.7256152938822678,
    0.7891506801295015,
    0.2579861853694538,
    0.06133780853319502,
    0.01053385560427969,
    0.0012602660515024888,
    9.589751079160973e-05,
    3.5870457360532987e-06,
];

/// N^-1(u) / (2u - 1) is approximated by `QUANTILE_ABOVE` / `QUANTILE_BELOW`, a ratio of polynomials in
/// -ln(4u(1 - u)) on [0, 36.1].
const QUANTILE_ABOVE: [f64; 13] = [
    1.2533141373155008,
    0.47589658365467913,
    0.13105602223777993,
    0.025771013401955707,
    0.0038742101956458254,
    0.0004602667544255211,
    4.334837348573836e-05,
    3.230082984874009e-06,
    1.911120496661087e-07,
    8.99702124405863e-09,
    3.0219085682039773e-10,
    5.894715454818317e-12,
    2.0371272689887062e-14,
];
const QUANTILE_BELOW: [f64; 13] = [
    1.0,
    0.1179111488377759,
    0.06066647321355272,
    0.005778105758711459,
    0.0012430233552764354,
    9.080594337857585e-05,
    1.0123861427555062e-05,
    5.364504980175733e-07,
    3.361145070291637e-08,
    1.180648696796076e-09,
    3.5439221243724094e-11,
    3.2291863988431684e-13,
    2.8298849403022594e-16,
];

/// The standard normal density.
#[inline(always)]
pub fn normal_pdf(x: f64) -> f64 {
    INVERSE_SQRT_2_PI * exp(-0.5 * x * x)
}

/// The standard normal distribution function. The lower tail keeps its relative accuracy down to 1e-300.
#[inline(always)]
pub fn normal_cdf(x: f64) -> f64 {
    let (above, below) = tail_ratio(x);
    let tail = above / below * bell(x);
    if x > 0.0 { 1.0 - tail } else { tail }
}

/// The numerator and denominator of N(-|x|) / [`bell`] at x.
#[inline(always)]
pub(super) fn tail_ratio(x: f64) -> (f64, f64) {
    let size = min(x.abs(), 1e10);
    (polynomial(size, &TAIL_ABOVE), polynomial(size, &TAIL_BELOW))
}

/// e^(-x^2 / 2), flushed to 0 where it is nearly subnormal: some processors are ten times slower on subnormals.
#[inline(always)]
pub(super) fn bell(x: f64) -> f64 {
    const FURTHEST: f64 = 37.1;
    let size = min(x.abs(), FURTHEST);
    select(size == FURTHEST, 0.0, exp(-0.5 * size * size))
}

/// The inverse of [`normal_cdf`], to a relative 1e-14, for `u` from 2^-54 to 1 - 2^-53.
#[inline(always)]
pub fn normal_quantile(u: f64) -> f64 {
    quantile_at(u, depth(u))
}

/// Replaces each number by its [`normal_quantile`]. Two short loops pipeline better than one long one.
pub fn to_normal_quantiles(row: &mut Row) {
    vectorized!({
        let mut depths = Row::ZERO;
        for p in 0..BLOCK {
            depths[p] = depth(row[p]);
        }
        for p in 0..BLOCK {
            row[p] = quantile_at(row[p], depths[p]);
        }
    });
}

/// Sets `out` to the normal quantile of (word + 1/2) / 2^32 for each word, in single precision.
pub fn fill_single_normal_quantiles(words: &[u32; BLOCK], out: &mut Row) {
    vectorized!({
        let (mut values, mut depths) = (SingleRow::ZERO, SingleRow::ZERO);
        for p in 0..BLOCK {
            (values[p], depths[p]) = single::centred_and_depth(words[p]);
        }
        for p in 0..BLOCK {
            values[p] = single::normal_quantile(values[p], depths[p]);
        }
        values.widen(out);
    });
}

#[inline(always)]
fn depth(u: f64) -> f64 {
    quick_minus_ln(4.0 * u * (1.0 - u))
}

#[inline(always)]
fn quantile_at(u: f64, depth: f64) -> f64 {
    u.mul_add(2.0, -1.0) * polynomial(depth, &QUANTILE_ABOVE) / polynomial(depth, &QUANTILE_BELOW)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::SQRT_2;

    use super::*;

    #[test]
    fn cdf_matches_erfc_far_into_the_tail() {
        for step in -37_000..9_000 {
            let x = f64::from(step) / 1000.0;
            let exact = 0.5 * libm::erfc(-x / SQRT_2);
            // Rounding x alone moves the tail by a relative x^2 ulp.
            assert!((normal_cdf(x) / exact - 1.0).abs() < 1e-15 * (1.5 + x * x / 2.0), "at {x}");
        }
        assert_eq!(
            [f64::NEG_INFINITY, 0.0, f64::INFINITY].map(normal_cdf),
            [0.0, 0.5f64.next_down(), 1.0]
        );
        assert!(normal_cdf(f64::NAN).is_nan());
    }

    #[test]
    fn quantile_inverts_erfc() {
        for step in -8_290..=0 {
            let x = f64::from(step) / 1000.0;
            let u = 0.5 * libm::erfc(-x / SQRT_2);
            assert!((normal_quantile(u) - x).abs() <= 1e-14 * x.abs() + 3e-16, "at {x}");
        }
        assert!((normal_quantile(0.975) - 1.959963984540054).abs() < 2e-14);
        assert_eq!(normal_quantile(0.75), -normal_quantile(0.25));
    }
}
