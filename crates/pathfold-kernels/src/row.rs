//! Rows: one number for each path of a block, the unit of all vector work.

use std::ops::{Deref, DerefMut};

use crate::{each_path, vectorized};

/// How many paths are simulated side by side.
pub const BLOCK: usize = 256;

/// How many weighted rows one loop adds up.
const TERMS_IN_A_PASS: usize = 5;

/// One quantity on each path of a block. It derefs to `[f64; BLOCK]`.
#[derive(Clone, Debug, PartialEq)]
#[repr(align(64))]
pub struct Row([f64; BLOCK]);

impl Row {
    /// Zero on every path.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same value on every path.
    pub const fn splat(value: f64) -> Self {
        Self([value; BLOCK])
    }

    /// Adds `weight` times `other`.
    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        each_path!(|p| self[p] = other[p].mul_add(weight, self[p]));
    }

    /// Becomes `weight` times `other`.
    pub fn set_scaled(&mut self, weight: f64, other: &Self) {
        each_path!(|p| self[p] = other[p] * weight);
    }

    /// Multiplies by `weight`.
    pub fn scale(&mut self, weight: f64) {
        each_path!(|p| self[p] *= weight);
    }

    /// Sets every path's value. The slice's own `fill` has narrow stores, or calls the slower `memset`.
    #[inline(never)]
    pub fn fill(&mut self, value: f64) {
        each_path!(|p| self[p] = value);
    }

    /// Becomes the sum of the weights times the rows, taken in order.
    pub fn set_weighted_sum<'a>(&mut self, terms: impl IntoIterator<Item = (f64, &'a Self)>) {
        self.sum_onto(-0.0, terms);
    }

    /// Becomes `start` plus the weights times the rows.
    #[doc(hidden)]
    pub fn sum_onto<'a>(&mut self, start: f64, terms: impl IntoIterator<Item = (f64, &'a Self)>) {
        // Only the first pass begins at `start`. The others add to the row.
        let mut start = Some(start);
        let (mut batch, mut count) = ([(0.0, &Self::ZERO); TERMS_IN_A_PASS], 0);
        for term in terms {
            if count == TERMS_IN_A_PASS {
                self.add_terms(start.take(), &batch);
                count = 0;
            }
            batch[count] = term;
            count += 1;
        }
        self.add_terms(start, &batch[..count]);
    }

    fn add_terms(&mut self, start: Option<f64>, terms: &[(f64, &Self)]) {
        match terms.len() {
            // Adding 0 turns -0 into 0.
            0 => start.into_iter().for_each(|start| self.fill(start + 0.0)),
            1 => self.add_in_one_pass::<1>(start, terms),
            2 => self.add_in_one_pass::<2>(start, terms),
            3 => self.add_in_one_pass::<3>(start, terms),
            4 => self.add_in_one_pass::<4>(start, terms),
            _ => self.add_in_one_pass::<TERMS_IN_A_PASS>(start, terms),
        }
    }

    /// One pass over several terms saves most of the loads and stores of the running sum.
    fn add_in_one_pass<const N: usize>(&mut self, start: Option<f64>, terms: &[(f64, &Self)]) {
        vectorized!({
            let terms: [(f64, &Self); N] = std::array::from_fn(|k| terms[k]);
            for p in 0..BLOCK {
                let mut sum = start.unwrap_or(self[p]);
                for (weight, row) in terms {
                    sum = row[p].mul_add(weight, sum);
                }
                self[p] = sum;
            }
        });
    }
}

/// `count` rows of zeros.
pub fn rows(count: usize) -> Vec<Row> {
    vec![Row::ZERO; count]
}

/// Splits the first `count` rows off some scratch space.
#[inline]
pub fn take<'a>(scratch: &mut &'a mut [Row], count: usize) -> &'a mut [Row] {
    let (taken, rest) = std::mem::take(scratch).split_at_mut(count);
    *scratch = rest;
    taken
}

impl Deref for Row {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
