//! Eight xoshiro256++ streams, stepped together.

use fearless_simd::{f32x16, f64x8, prelude::*, u64x8};

use crate::vectorized;
use crate::{BLOCK, Row, SingleRow, each_path};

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
        vectorized!(simd => {
            let mut lanes = Lanes::load(simd, &self.state);
            for out in row.as_chunks_mut::<LANES>().0 {
                lanes.next().bitcast::<f64x8<_>>().store_slice(out);
            }
            lanes.store(&mut self.state);
        });
    }

    /// Stores half a block of words as the bits of a row: their upper halves, and then their lower halves.
    pub(super) fn fill_halves(&mut self, row: &mut SingleRow) {
        vectorized!(simd => {
            let (mut lanes, (highs, lows)) = (Lanes::load(simd, &self.state), row.split_at_mut(BLOCK / 2));
            for (highs, lows) in highs.as_chunks_mut::<16>().0.iter_mut().zip(lows.as_chunks_mut::<16>().0) {
                let first: f32x16<_> = lanes.next().bitcast();
                let (even, odd) = first.deinterleave(lanes.next().bitcast::<f32x16<_>>());
                let (high, low) = if cfg!(target_endian = "little") { (odd, even) } else { (even, odd) };
                high.store_slice(highs);
                low.store_slice(lows);
            }
            lanes.store(&mut self.state);
        });
    }

    /// Fills a row with uniforms strictly between 0 and 1.
    pub fn fill_uniform(&mut self, out: &mut Row) {
        self.fill_bits(&mut **out);
        each_path!(|p| out[p] = unit_interval(out[p].to_bits()));
    }
}

/// A generator's state in explicit vectors. The compiler keeps the plain loop scalar under AVX2, which cannot rotate.
struct Lanes<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn load(simd: S, [a, b, c, d]: &[[u64; LANES]; 4]) -> Self {
        Self([
            u64x8::from_slice(simd, a),
            u64x8::from_slice(simd, b),
            u64x8::from_slice(simd, c),
            u64x8::from_slice(simd, d),
        ])
    }

    #[inline(always)]
    fn store(self, state: &mut [[u64; LANES]; 4]) {
        let [s0, s1, s2, s3] = self.0;
        *state = [s0.into(), s1.into(), s2.into(), s3.into()];
    }

    #[inline(always)]
    fn next(&mut self) -> u64x8<S> {
        let [s0, s1, s2, s3] = self.0;
        let (sum, mixed) = (s0 + s3, s3 ^ s1);
        self.0 = [s0 ^ mixed, s1 ^ s2 ^ s0, s2 ^ s0 ^ (s1 << 17), (mixed << 45) | (mixed >> 19)];
        ((sum << 23) | (sum >> 41)) + s0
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
