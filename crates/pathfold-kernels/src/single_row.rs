//! Rows in single precision, for work inside a kernel.

use std::ops::{Deref, DerefMut};

use crate::{BLOCK, Row};

/// A [`Row`] of `f32`. The compiler fills a vector with as many paths as fit of a loop's widest type, so a loop
/// gains from single precision only if it touches no `f64`. Widening is therefore a loop of its own.
#[derive(Clone)]
#[repr(align(64))]
pub struct SingleRow([f32; BLOCK]);

impl SingleRow {
    pub const ZERO: Self = Self([0.0; BLOCK]);

    /// Call it inside `vectorized!`.
    #[inline(always)]
    pub fn widen(&self, out: &mut Row) {
        for p in 0..BLOCK {
            out[p] = self[p].into();
        }
    }
}

impl Deref for SingleRow {
    type Target = [f32; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for SingleRow {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
