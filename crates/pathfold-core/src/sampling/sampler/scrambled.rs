//! Evenly spread points, scrambled independently for each replicate.
//!
//! A block holds 8 consecutive points of each of the 32 replicates, and depends only on its index.
//! Digits are stored reversed, the most significant in the lowest bit. Integer arithmetic then
//! makes each digit depend only on the more significant ones, as Owen scrambling requires.

use pathfold_kernels::math::{fill_single_normal_quantiles, to_normal_quantiles};
use pathfold_kernels::random::{Streams, unit_interval};

use super::directions::{DIGITS, TABLE_SIZE, reversed_directions};
use crate::Precision;
use crate::stats::GROUPS;
use crate::{BLOCK, Row, vectorized};

const POINTS_IN_BLOCK: usize = BLOCK / GROUPS;
/// The most samples before points repeat: 2^32 for each replicate.
pub const MAX_REPLICATED_SAMPLES: u64 = (GROUPS as u64) << DIGITS;

pub struct Scrambled {
    /// Each dimension's Sobol direction numbers. `None` for a Latin hypercube.
    directions: Option<Vec<[u32; DIGITS]>>,
    keys: Vec<Keys>,
}

/// One dimension's random keys, for each replicate.
#[repr(align(64))]
struct Keys {
    add: [u32; GROUPS],
    times: [u32; GROUPS],
    shift: [u32; GROUPS],
    low_shift: [u32; GROUPS],
}

#[repr(align(64))]
struct Digits([[u32; GROUPS]; POINTS_IN_BLOCK]);

impl Scrambled {
    pub fn sobol(dimension: usize, streams: Streams) -> Self {
        let dimension = dimension.min(TABLE_SIZE);
        Self {
            directions: Some(reversed_directions(dimension)),
            ..Self::latin_hypercube(dimension, streams)
        }
    }

    pub fn latin_hypercube(dimension: usize, streams: Streams) -> Self {
        let mut generator = streams.aside();
        let draw = |_| {
            let words = generator.words();
            Keys {
                add: std::array::from_fn(|g| words[g] as u32),
                times: std::array::from_fn(|g| (words[g] >> 32) as u32 | 1),
                shift: std::array::from_fn(|g| (words[GROUPS + g] >> 32) as u32),
                low_shift: std::array::from_fn(|g| words[GROUPS + g] as u32),
            }
        };
        Self { directions: None, keys: (0..dimension).map(draw).collect() }
    }

    /// Fills the leading rows with normals, and returns the number of rows filled.
    pub fn fill(&self, block: u64, precision: Precision, rows: &mut [Row]) -> usize {
        let mut words = Digits::ZERO;
        for (dimension, row) in rows[..self.keys.len()].iter_mut().enumerate() {
            self.fill_words(block, dimension, &mut words);
            match precision {
                Precision::Single => fill_single_normal_quantiles(words.by_path(), row),
                Precision::Double => {
                    self.fill_uniform(dimension, &words, row);
                    to_normal_quantiles(row);
                }
            }
        }
        self.keys.len()
    }

    /// The first 32 binary digits of each point's coordinate, in their usual order.
    fn fill_words(&self, block: u64, dimension: usize, words: &mut Digits) {
        let (first, keys) = (block as u32 * POINTS_IN_BLOCK as u32, &self.keys[dimension]);
        vectorized!({
            match &self.directions {
                Some(directions) => sobol_digits(&directions[dimension], first, words),
                None => shuffled_digits(keys, first, words),
            }
            for words in &mut words.0 {
                for g in 0..GROUPS {
                    // The last shift makes each point exactly uniform, whatever the hash's flaws.
                    words[g] = scramble(words[g], keys.add[g], keys.times[g]).reverse_bits()
                        ^ keys.shift[g];
                }
            }
        });
    }

    /// Extends the words with random digits, to uniforms in double precision.
    fn fill_uniform(&self, dimension: usize, words: &Digits, out: &mut Row) {
        let low_shift = &self.keys[dimension].low_shift;
        vectorized!(for (words, out) in words.0.iter().zip(out.as_chunks_mut::<GROUPS>().0) {
            for g in 0..GROUPS {
                let low = (words[g] ^ words[g] >> 16).wrapping_mul(0x9e37_79b1) ^ low_shift[g];
                out[g] = unit_interval(u64::from(words[g]) << 32 | u64::from(low));
            }
        });
    }
}

impl Digits {
    const ZERO: Self = Self([[0; GROUPS]; POINTS_IN_BLOCK]);

    fn by_path(&self) -> &[u32; BLOCK] {
        self.0.as_flattened().try_into().expect("a block has this many points")
    }
}

/// Flips each digit by a hash of those before it. The idea is Laine and Karras's (2011), and the
/// constants are from Vegdahl (2021), Building a better LK hash.
#[inline(always)]
fn scramble(digits: u32, add: u32, times: u32) -> u32 {
    let stir = |x: u32, even: u32| x ^ x.wrapping_mul(even);
    stir(
        stir(stir(digits, 0x3d20_adea).wrapping_add(add).wrapping_mul(times), 0x0552_6c56),
        0x53a2_2864,
    )
}

#[inline(always)]
fn sobol_digits(directions: &[u32; DIGITS], first: u32, digits: &mut Digits) {
    let (mut base, mut rest) = (0, first);
    while rest != 0 {
        base ^= directions[rest.trailing_zeros() as usize];
        rest &= rest - 1;
    }
    let (a, b, c) = (directions[0], directions[1], directions[2]);
    for (point, offset) in digits.0.iter_mut().zip([0, a, b, a ^ b, c, a ^ c, b ^ c, a ^ b ^ c]) {
        *point = [base ^ offset; GROUPS];
    }
}

/// The van der Corput points, shuffled between one power of two and the next. The first 2^k points
/// are then a Latin hypercube for every k, so a run can be extended.
#[inline(always)]
fn shuffled_digits(keys: &Keys, first: u32, digits: &mut Digits) {
    let bits = first.max(POINTS_IN_BLOCK as u32).ilog2();
    let (mask, half) = ((1 << bits) - 1, bits.div_ceil(2));
    for (point, digits) in (0..).zip(&mut digits.0) {
        for g in 0..GROUPS {
            let (mut index, mut key) = (first + point, keys.add[g] ^ bits);
            for _ in 0..4 {
                key = key.wrapping_mul(keys.times[g]).rotate_left(13);
                index = index.wrapping_mul(key | 1).wrapping_add(key >> 7) & mask;
                index ^= index >> half;
            }
            digits[g] = first & !mask | index;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use pathfold_kernels::random::Purpose;

    use super::*;

    /// The first 1,024 points of a replicate, in one dimension.
    fn points(sampler: &Scrambled, dimension: usize, replicate: usize) -> Vec<f64> {
        let block = |block| {
            let mut row = Row::ZERO;
            let mut words = Digits::ZERO;
            sampler.fill_words(block, dimension, &mut words);
            sampler.fill_uniform(dimension, &words, &mut row);
            row.into_iter().skip(replicate).step_by(GROUPS)
        };
        (0..128).flat_map(block).collect()
    }

    fn streams(seed: u64) -> Streams {
        Streams::new(seed, Purpose::Pricing)
    }

    #[test]
    fn unscrambled_points_are_joe_and_kuos() {
        let directions = Scrambled::sobol(3, streams(0)).directions.unwrap();
        let eighths = |dimension: usize| {
            let mut digits = Digits::ZERO;
            sobol_digits(&directions[dimension], 0, &mut digits);
            digits.0.map(|point| point[0].reverse_bits() >> 29)
        };
        assert_eq!(
            [0, 1, 2].map(eighths),
            [[0, 4, 2, 6, 1, 5, 3, 7], [0, 4, 6, 2, 5, 1, 3, 7], [0, 4, 6, 2, 3, 7, 5, 1]]
        );
    }

    #[test]
    fn scrambling_keeps_one_point_in_every_elementary_box() {
        let sampler = Scrambled::sobol(2, streams(0));
        let (xs, ys) = (points(&sampler, 0, 7), points(&sampler, 1, 7));
        for columns in (0..=10).map(|digits| f64::from(1 << digits)) {
            let boxes: HashSet<_> = xs
                .iter()
                .zip(&ys)
                .map(|(x, y)| ((x * columns) as u32, (y * 1024.0 / columns) as u32))
                .collect();
            assert_eq!(boxes.len(), 1024);
        }
    }

    #[test]
    fn every_power_of_two_has_one_point_in_each_stratum_of_each_dimension() {
        for sampler in [
            Scrambled::sobol(TABLE_SIZE + 5, streams(0)),
            Scrambled::latin_hypercube(TABLE_SIZE, streams(0)),
        ] {
            for (dimension, count) in [(0, 8), (1, 64), (500, 1024), (TABLE_SIZE - 1, 512)] {
                let strata: HashSet<_> = points(&sampler, dimension, 31)[..count]
                    .iter()
                    .map(|x| (x * count as f64) as u32)
                    .collect();
                assert_eq!(strata.len(), count);
            }
        }
    }

    #[test]
    fn a_latin_hypercube_pairs_its_dimensions_at_random() {
        let sampler = Scrambled::latin_hypercube(40, streams(0));
        let correlation = |(dimension, replicate)| {
            let (xs, ys) = (
                points(&sampler, dimension, replicate),
                points(&sampler, dimension + 20, replicate),
            );
            xs.iter().zip(ys).map(|(x, y)| 12.0 * (x - 0.5) * (y - 0.5)).sum::<f64>() / 32.0
        };
        let scores = (0..20)
            .flat_map(|dimension| (0..GROUPS).map(move |replicate| (dimension, replicate)))
            .map(correlation);
        let mean_square = scores.map(|score| score * score).sum::<f64>() / 640.0;
        assert!((mean_square - 1.0).abs() < 0.2, "{mean_square}");
    }

    #[test]
    fn seeds_and_replicates_scramble_differently() {
        let [first, second] = [0, 1].map(|seed| Scrambled::sobol(1, streams(seed)));
        assert_ne!(points(&first, 0, 0), points(&second, 0, 0));
        assert_ne!(points(&first, 0, 0), points(&first, 0, 1));
    }
}
