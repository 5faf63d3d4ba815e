//! Eight xoshiro256++ streams, stepped together.

use fearless_simd::{f64x8, prelude::*, u64x8};

use crate::vectorized;
use crate::{BLOCK, Row, each_path};

/// The number of streams in a generator. It is fixed, so that the draws do not depend on the vector width.
pub const LANES: usize = 8;

/// The source of random numbers for a chunk, which is a run of consecutive blocks of paths.
#[derive(Clone, Debug)]
pub struct Generator {
    state: [[u64; LANES]; 4],
}

impl Generator {
    pub(super) fn new(state: [[u64; LANES]; 4]) -> Self {
        Self { state }
    }

    /// A random word for each path of a block. Word i comes from lane i mod 8.
    pub fn words(&mut self) -> [u64; BLOCK] {
        let mut row = Row::ZERO;
        self.fill_bits(&mut *row);
        row.map(f64::to_bits)
    }

    /// Stores the next words as the bits of a row, for a transform that works in place.
    pub(super) fn fill_bits(&mut self, row: &mut [f64]) {
        // Explicit vectors, since the compiler keeps this loop scalar under AVX2, which has no rotate instruction.
        vectorized!(simd => {
            let [a, b, c, d] = &mut self.state;
            let (mut s0, mut s1) = (u64x8::from_slice(simd, a), u64x8::from_slice(simd, b));
            let (mut s2, mut s3) = (u64x8::from_slice(simd, c), u64x8::from_slice(simd, d));
            for out in row.as_chunks_mut::<LANES>().0 {
                let sum = s0 + s3;
                (((sum << 23) | (sum >> 41)) + s0).bitcast::<f64x8<_>>().store_slice(out);
                let mixed = s3 ^ s1;
                (s0, s1, s2) = (s0 ^ mixed, s1 ^ s2 ^ s0, s2 ^ s0 ^ (s1 << 17));
                s3 = (mixed << 45) | (mixed >> 19);
            }
            self.state = [s0.into(), s1.into(), s2.into(), s3.into()];
        });
    }

    /// Fills a row with uniforms strictly between 0 and 1.
    pub fn fill_uniform(&mut self, out: &mut Row) {
        self.fill_bits(&mut **out);
        each_path!(|p| out[p] = unit_interval(out[p].to_bits()));
    }
}

/// A uniform in (0, 1): (k + 1/2) / 2^52, where k is the word's top 52 bits.
#[inline(always)]
pub fn unit_interval(word: u64) -> f64 {
    f64::from_bits(word >> 12 | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniforms_are_symmetric_and_never_0_or_1() {
        assert_eq!(unit_interval(0), 0.5f64.powi(53));
        assert_eq!(unit_interval(u64::MAX), 1.0 - 0.5f64.powi(53));
        assert_eq!(unit_interval(12345 << 40) + unit_interval(!(12345 << 40)), 1.0);
    }
}
