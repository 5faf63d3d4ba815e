//! Standard normals by the Box-Muller transform, with no branch and no table.
//!
//! One random word makes a pair. Its upper half gives the radius, its lower half gives the angle, and the last bit of
//! each is a sign. Both precisions read a word so, and their normals agree to single precision.

use super::{Generator, unit_interval};
use crate::math::{quick_minus_ln, sin_cos_of_small, single};
use crate::{BLOCK, Row, SingleRow, vectorized};

const PAIRS: usize = BLOCK / 2;

impl Generator {
    /// Fills rows with independent standard normals. None exceeds 8.58 in absolute value.
    pub fn fill_normal(&mut self, rows: &mut [Row]) {
        for row in rows {
            self.fill_bits(&mut row[PAIRS..]);
            box_muller(row);
        }
    }

    /// [`fill_normal`](Self::fill_normal) in single precision. None exceeds 6.67.
    pub fn fill_single_normal(&mut self, rows: &mut [Row]) {
        let mut halves = SingleRow::ZERO;
        for row in rows {
            self.fill_halves(&mut halves);
            single_box_muller(&mut halves, row);
        }
    }
}

/// Turns the random words in the second half of a row into a whole row of normals.
///
/// The radius and the angle each take their last 21 digits from the other's last ones, which hardly affect that other.
fn box_muller(out: &mut Row) {
    const DIGITS: u64 = (1 << 21) - 1;
    // Two loops, since one would need more registers than AVX2 has.
    vectorized!({
        for pair in 0..PAIRS {
            let word = out[PAIRS + pair].to_bits();
            out[pair] =
                quick_minus_ln(unit_interval(word >> 33 << 33 | (word >> 1 & DIGITS) << 12));
        }
        for pair in 0..PAIRS {
            // The angle is pi (1/4 + x), in the first quadrant.
            // The sqrt(1/2) from the rotation by pi / 4 cancels the sqrt(2) in the radius sqrt(-2 ln u).
            let word = out[PAIRS + pair].to_bits();
            let digits = (word >> 1 << 33 >> 12 ^ 1 << 51) | (word >> 33 & DIGITS);
            let (sine, cosine) = sin_cos_of_small(f64::from_bits(digits | 0.5f64.to_bits()) - 0.75);
            let radius = out[pair].sqrt();
            out[pair] = flip_sign(radius * (cosine + sine), word >> 32);
            out[PAIRS + pair] = flip_sign(radius * (cosine - sine), word);
        }
    });
}

/// [`box_muller`] in single precision, from the words' upper halves followed by their lower halves.
fn single_box_muller(halves: &mut SingleRow, out: &mut Row) {
    vectorized!({
        let mut depths = [0.0; PAIRS];
        let (highs, lows) = halves.split_at_mut(PAIRS);
        for pair in 0..PAIRS {
            let count = (highs[pair].to_bits() >> 1) as i32 as f32;
            depths[pair] = single::minus_ln(count.mul_add(single::UNIT, 0.5 * single::UNIT));
        }
        for pair in 0..PAIRS {
            let (high, low) = (highs[pair].to_bits(), lows[pair].to_bits());
            let (sine, cosine) =
                single::sin_cos_of_small(low as i32 as f32 * (0.25 * single::UNIT));
            let radius = depths[pair].sqrt().to_bits();
            highs[pair] = f32::from_bits(radius ^ high << 31) * (cosine + sine);
            lows[pair] = f32::from_bits(radius ^ low << 31) * (cosine - sine);
        }
        halves.widen(out);
    });
}

#[inline(always)]
fn flip_sign(x: f64, low_bit: u64) -> f64 {
    f64::from_bits(x.to_bits() ^ low_bit << 63)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

    use super::*;
    use crate::random::{Purpose, Streams};

    fn for_each_row(count: usize, mut visit: impl FnMut(&Row)) {
        let mut generator = Streams::new(0, Purpose::Pricing).at(0);
        let mut row = [Row::ZERO];
        for _ in 0..count {
            generator.fill_single_normal(&mut row);
            visit(&row[0]);
        }
    }

    /// The normal probability of each bin, with the outer two extended to infinity.
    fn chances(bins: usize, width: f64) -> Vec<f64> {
        let below = |edge: usize| match edge {
            0 => 0.0,
            _ if edge == bins => 1.0,
            _ => Normal::standard().cdf((edge as f64 - bins as f64 / 2.0) * width),
        };
        (0..bins).map(|bin| below(bin + 1) - below(bin)).collect()
    }

    fn bin(x: f64, bins: usize, width: f64) -> usize {
        ((x / width + bins as f64 / 2.0) as usize).min(bins - 1)
    }

    fn assert_fits(counts: &[u64], chances: &[f64]) {
        let total = counts.iter().sum::<u64>() as f64;
        let terms =
            counts.iter().zip(chances).map(|(&n, p)| (n as f64 - total * p).powi(2) / (total * p));
        let level = ChiSquared::new(counts.len() as f64 - 1.0).unwrap().cdf(terms.sum());
        assert!((0.001..0.999).contains(&level), "chi-square at the {level} quantile");
    }

    #[test]
    fn fine_bins_and_tails_pass_a_chi_square_test() {
        let (mut fine, mut coarse) = (vec![0; 4600], vec![0; 44]);
        for_each_row(1 << 20, |row| {
            for &z in row.iter() {
                fine[bin(z, 4600, 0.002)] += 1;
                coarse[bin(z, 44, 0.25)] += 1;
            }
        });
        assert_fits(&fine, &chances(4600, 0.002));
        // Coarse bins give the test power in the tails, which here start at 5.25.
        assert_fits(&coarse, &chances(44, 0.25));
    }

    #[test]
    fn the_two_normals_of_a_pair_are_independent() {
        let mut counts = vec![0; 28 * 28];
        for_each_row(1 << 17, |row| {
            for pair in 0..PAIRS {
                counts[28 * bin(row[pair], 28, 0.25) + bin(row[PAIRS + pair], 28, 0.25)] += 1;
            }
        });
        let margin = chances(28, 0.25);
        let joint: Vec<_> = margin.iter().flat_map(|a| margin.iter().map(move |b| a * b)).collect();
        assert_fits(&counts, &joint);
    }

    #[test]
    fn matches_the_textbook_transform_out_to_the_extreme_words() {
        let mut words = Streams::new(1, Purpose::Pricing).at(0).words();
        words[PAIRS..PAIRS + 4].copy_from_slice(&[0, !0, !0 << 32, 1 << 31]);
        let mut row = Row::ZERO;
        *row = words.map(f64::from_bits);
        box_muller(&mut row);
        for (pair, word) in words[PAIRS..].iter().enumerate() {
            let (high, low) = ((word >> 33) as f64, (*word as i32 >> 1) as f64);
            let digits = |bits: u64| (bits % (1 << 21)) as f64 / 2f64.powi(52);
            let radius =
                (-2.0 * (high / 2f64.powi(31) + digits(word >> 1) + 2f64.powi(-53)).ln()).sqrt();
            let angle =
                std::f64::consts::FRAC_PI_2 * (0.5 + low / 2f64.powi(31) + digits(word >> 33));
            assert!((row[pair].abs() - radius * angle.sin()).abs() < 1e-14);
            assert!((row[PAIRS + pair].abs() - radius * angle.cos()).abs() < 1e-14);
        }
    }

    #[test]
    fn single_precision_rounds_the_same_normals_and_keeps_their_moments() {
        let [mut first, mut second] = [(); 2].map(|()| Streams::new(2, Purpose::Pricing).at(0));
        let (mut single, mut double, mut gaps) = ([Row::ZERO], [Row::ZERO], [0.0; 3]);
        let count = 1 << 14;
        for _ in 0..count {
            first.fill_single_normal(&mut single);
            second.fill_normal(&mut double);
            for (x, y) in single[0].iter().zip(&*double[0]) {
                // The radius is least accurate where it is near 0, or far out.
                assert!((x - y).abs() < 3e-4, "{x} is not {y}");
                for (gap, power) in gaps.iter_mut().zip([1, 2, 4]) {
                    *gap += (x.powi(power) - y.powi(power)) / (count * BLOCK) as f64;
                }
            }
        }
        assert!(gaps[0].abs() < 1e-9 && gaps[1].abs() < 3e-8 && gaps[2].abs() < 2e-7, "{gaps:?}");
    }
}
