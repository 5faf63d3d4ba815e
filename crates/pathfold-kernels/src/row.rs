//! Rows: one number for each path of a block, the unit of all vector work.

use std::ops::{Deref, DerefMut};

use crate::each_path;

/// How many paths are simulated side by side.
pub const BLOCK: usize = 256;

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

    /// Becomes the sum of the weights times the rows, taken in order.
    pub fn set_weighted_sum<'a>(&mut self, terms: impl IntoIterator<Item = (f64, &'a Self)>) {
        let mut terms = terms.into_iter().fuse();
        match terms.next() {
            Some((weight, first)) => self.set_scaled(weight, first),
            None => self.fill(0.0),
        }
        while let Some(first) = terms.next() {
            self.add_up_to_four(first, [(); 3].map(|()| terms.next()));
        }
    }

    /// Adds up to four weighted rows in one pass, which saves most of the loads and stores of the running sum.
    fn add_up_to_four(&mut self, (a, w): (f64, &Self), others: [Option<(f64, &Self)>; 3]) {
        match others {
            [Some((b, x)), Some((c, y)), Some((d, z))] => each_path!(|p| {
                self[p] =
                    z[p].mul_add(d, y[p].mul_add(c, x[p].mul_add(b, w[p].mul_add(a, self[p]))))
            }),
            [Some((b, x)), last, _] => {
                each_path!(|p| self[p] = x[p].mul_add(b, w[p].mul_add(a, self[p])));
                last.into_iter().for_each(|(c, y)| self.add_scaled(c, y));
            }
            _ => self.add_scaled(a, w),
        }
    }
}

/// `count` rows of zeros.
pub fn rows(count: usize) -> Vec<Row> {
    vec![Row::ZERO; count]
}

/// Splits the first `count` rows off some scratch space.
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
