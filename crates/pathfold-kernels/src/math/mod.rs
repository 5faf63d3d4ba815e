//! Elementary functions that vectorise and give the same bits on every processor.
//!
//! They have no branches and no tables. `tools/fit_kernels.py` fits their coefficients.

mod black;
mod exp;
mod ln;
mod normal;
mod sin_cos;
pub mod single;

pub use black::{black, black_slope, fill_black, implied_deviation, score};
pub use exp::{exp, fill_exp, fill_quick_exp};
pub use ln::ln;
pub use ln::{ln_of_normal, quick_minus_ln};
pub use normal::{fill_single_normal_quantiles, to_normal_quantiles};
pub use normal::{normal_cdf, normal_pdf, normal_quantile};
pub use sin_cos::sin_cos_of_small;
pub use sin_cos::sin_cos_of_turns;

/// ln 2 in two parts. The first has few enough bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() >> 21 << 21);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// 2^52. Adding it rounds a small non-negative number to an integer, held in the low bits of the sum.
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

/// A branch-free choice between two numbers, both already computed. An `if` whose arms read rows or captured
/// variables becomes masked loads in a vector loop, which can be ten times slower.
#[inline(always)]
pub fn select(condition: bool, if_true: f64, if_false: f64) -> f64 {
    std::hint::select_unpredictable(condition, if_true, if_false)
}

/// The larger of two numbers. Unlike [`f64::max`] it keeps a NaN in `x`, so that a broken path
/// is reported instead of paying nothing.
#[inline(always)]
pub fn max(x: f64, floor: f64) -> f64 {
    if x < floor { floor } else { x }
}

/// The smaller of two numbers, keeping a NaN in `x`.
#[inline(always)]
pub fn min(x: f64, cap: f64) -> f64 {
    if x > cap { cap } else { x }
}

/// The polynomial with these coefficients, lowest power first.
///
/// Horner's rule runs on pairs of terms, which halves the dependency chain.
#[inline(always)]
pub fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let (square, mut power) = (x * x, (N - 1) / 2 * 2);
    let mut sum = coefficients[N - 1];
    if N.is_multiple_of(2) {
        sum = sum.mul_add(x, coefficients[power]);
    }
    while power > 0 {
        power -= 2;
        sum = sum.mul_add(square, coefficients[power + 1].mul_add(x, coefficients[power]));
    }
    sum
}

/// The distance in ulps between two numbers of the same sign.
#[cfg(test)]
fn ulps(a: f64, b: f64) -> u64 {
    a.to_bits().abs_diff(b.to_bits())
}
