//! Jumping ahead in O(log n).
//!
//! A step of xoshiro256 is a linear map M over GF(2). Reduced by M's characteristic polynomial,
//! any power of M is a polynomial in M of degree under 256, which takes 256 steps to apply.

use std::sync::LazyLock;

use fearless_simd::{prelude::*, u64x8};

use super::LANES;
use crate::vectorized;

pub type State = [u64; 4];
/// Coefficients of x^0 to x^255, lowest bit first.
type Polynomial = [u64; 4];

/// The characteristic polynomial, without its leading x^256.
const CHARACTERISTIC: Polynomial =
    [0x9d116f2bb0f0f001, 0x0280002bcefd1a5e, 0x04b4edcf26259f85, 0x0003c03c3f3ecb19];
/// x^(2^128), Blackman and Vigna's jump.
const JUMP: Polynomial =
    [0x180ec6d33cfd0aba, 0xd5a61266f0c9392c, 0xa9582618e03fc9aa, 0x39abdc4529b1661c];

/// `POWERS[place][digit]` is the polynomial that advances a state by digit * 16^place jumps.
static POWERS: LazyLock<[[Polynomial; 16]; 32]> = LazyLock::new(|| {
    let mut unit = JUMP;
    std::array::from_fn(|_| {
        let mut powers = [[1, 0, 0, 0]; 16];
        for digit in 1..16 {
            powers[digit] = product(powers[digit - 1], unit);
        }
        unit = product(powers[15], unit);
        powers
    })
});

/// `state` after this many jumps.
pub fn ahead(state: State, jumps: u128) -> State {
    let digits = (0..32).map(|place| (place, (jumps >> (4 * place)) as usize & 15));
    digits
        .filter(|&(_, digit)| digit != 0)
        .fold(state, |state, (place, digit)| sum_of_terms(POWERS[place][digit], state, step))
}

/// `state` after 0 to 7 jumps, indexed as `[word][lane]`. One pass of 256 steps serves all the lanes.
pub fn fan_out(state: State) -> [[u64; LANES]; 4] {
    let powers = &POWERS[0];
    vectorized!(simd => {
        let mut state = state;
        let mut sums = [u64x8::splat(simd, 0); 4];
        for word in 0..4 {
            let mut coefficients = u64x8::from_fn(simd, |lane| powers[lane][word]);
            for _ in 0..64 {
                let mask = u64x8::splat(simd, 0) - (coefficients & 1);
                for (sum, part) in sums.iter_mut().zip(state) {
                    *sum ^= mask & part;
                }
                coefficients >>= 1;
                state = step(state);
            }
        }
        sums.map(Into::into)
    })
}

#[inline(always)]
fn step([a, b, c, d]: State) -> State {
    [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), (d ^ b).rotate_left(45)]
}

fn product(left: Polynomial, right: Polynomial) -> Polynomial {
    sum_of_terms(left, right, |[a, b, c, d]| {
        let shifted = [a << 1, b << 1 | a >> 63, c << 1 | b >> 63, d << 1 | c >> 63];
        add_if(d >> 63, shifted, CHARACTERISTIC)
    })
}

/// Computes p(x) `term` over GF(2), where p is `polynomial` and `times_x` multiplies by x.
fn sum_of_terms(
    polynomial: Polynomial,
    mut term: [u64; 4],
    times_x: impl Fn([u64; 4]) -> [u64; 4],
) -> [u64; 4] {
    let mut sum = [0; 4];
    for coefficients in polynomial {
        for bit in 0..64 {
            sum = add_if(coefficients >> bit & 1, sum, term);
            term = times_x(term);
        }
    }
    sum
}

#[inline(always)]
fn add_if(bit: u64, sum: [u64; 4], term: [u64; 4]) -> [u64; 4] {
    std::array::from_fn(|word| sum[word] ^ (term[word] & bit.wrapping_neg()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_to_the_64_jumps_are_the_published_long_jump() {
        let long_jump =
            [0x76e15d3efefdcbbf, 0xc5004e441c522fb3, 0x77710069854ee241, 0x39109bb02acbe635];
        assert_eq!(POWERS[16][1], long_jump);
    }

    #[test]
    fn jumps_add_up_across_carries() {
        let (state, far) = ([1, 2, 3, 4], 0xfedc_ba98_7654_3210_ffff_ffff);
        assert_eq!(ahead(ahead(state, far), far + 1), ahead(state, 2 * far + 1));
    }
}
