//! Piecewise linear functions, tabulated in single precision and looked up for a block of paths.
//!
//! The vectors here are explicit, since the compiler neither transposes the looked-up values well, nor fills a
//! vector with `f32` in a loop that also has `f64`. Call the methods inside `vectorized!(simd => ...)`.

use fearless_simd::{f32x4, f32x16, f64x8, prelude::*, u32x16};

use crate::{BLOCK, Row};

/// How many paths are looked up together.
pub const LANES: usize = 16;

/// Adding this to a small number leaves the nearest integer in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;

/// Two functions of one number, given at `NODES` evenly spaced nodes and constant beyond them.
/// `NODES` is a power of two.
pub struct Piecewise<const NODES: usize> {
    pub first: f64,
    pub spacing: f64,
    /// The last node stands twice, so that every node has a next one.
    values: Vec<[f32; 2]>,
}

/// Where each path of a block lies in a table.
#[repr(align(64))]
pub struct Places {
    /// The node below.
    pub nodes: [u32; BLOCK],
    /// The fraction of the way to the next node.
    pub shares: [f32; BLOCK],
}

/// A function on `LANES` paths.
#[derive(Clone, Copy)]
pub struct Segment<S: Simd> {
    pub value: f32x16<S>,
    /// The difference between the nodes on either side.
    pub rise: f32x16<S>,
}

impl Places {
    pub const ZERO: Self = Self { nodes: [0; BLOCK], shares: [0.0; BLOCK] };
}

impl<const NODES: usize> Piecewise<NODES> {
    pub fn new(first: f64, spacing: f64, at_node: impl Fn(usize) -> [f64; 2]) -> Self {
        let rounded = |node: usize| at_node(node.min(NODES - 1)).map(|value| value as f32);
        Self { first, spacing, values: (0..=NODES).map(rounded).collect() }
    }

    /// Finds the place of each path's x - `origin`.
    #[inline(always)]
    pub fn locate<S: Simd>(&self, simd: S, x: &Row, origin: f64, places: &mut Places) {
        let (scale, offset) = (1.0 / self.spacing, -(origin + self.first) / self.spacing);
        for path in (0..BLOCK).step_by(LANES) {
            let low = f64x8::from_slice(simd, &x[path..][..8]).mul_add_precise(scale, offset);
            let high = f64x8::from_slice(simd, &x[path + 8..][..8]).mul_add_precise(scale, offset);
            let place = low.narrow(high).max(0.25).min((NODES - 1) as f32);
            let node = place - 0.5 + ROUNDER;
            (node.bitcast::<u32x16<S>>() & (NODES as u32 - 1))
                .store_slice(&mut places.nodes[path..][..LANES]);
            (place - (node - ROUNDER)).store_slice(&mut places.shares[path..][..LANES]);
        }
    }

    /// Both functions, on the paths from `path` on.
    #[inline(always)]
    pub fn segments<S: Simd>(&self, simd: S, places: &Places, path: usize) -> [Segment<S>; 2] {
        let (values, nodes) = (&self.values[..=NODES], &places.nodes[path..][..LANES]);
        let early = four(simd, values, &nodes[..4]).deinterleave(four(simd, values, &nodes[4..8]));
        let late = four(simd, values, &nodes[8..12]).deinterleave(four(simd, values, &nodes[12..]));
        let shares = f32x16::from_slice(simd, &places.shares[path..][..LANES]);
        [
            segment(early.0.deinterleave(late.0), shares),
            segment(early.1.deinterleave(late.1), shares),
        ]
    }
}

/// For each of four nodes, the functions there and at the next node. That is one load a path.
#[inline(always)]
fn four<S: Simd>(simd: S, values: &[[f32; 2]], nodes: &[u32]) -> f32x16<S> {
    let mut ends = [f32x4::splat(simd, 0.0); 4];
    for (ends, &node) in ends.iter_mut().zip(nodes) {
        *ends = f32x4::from_slice(simd, values[node as usize..node as usize + 2].as_flattened());
    }
    ends[0].combine(ends[1]).combine(ends[2].combine(ends[3]))
}

#[inline(always)]
fn segment<S: Simd>((below, above): (f32x16<S>, f32x16<S>), shares: f32x16<S>) -> Segment<S> {
    let rise = above - below;
    Segment { value: rise.mul_add_precise(shares, below), rise }
}

/// The paths of a row from `path` on, in single precision.
#[inline(always)]
pub fn narrowed<S: Simd>(simd: S, row: &Row, path: usize) -> f32x16<S> {
    f64x8::from_slice(simd, &row[path..][..8])
        .narrow(f64x8::from_slice(simd, &row[path + 8..][..8]))
}

/// Stores values in the paths of a row from `path` on.
#[inline(always)]
pub fn store_widened<S: Simd>(values: f32x16<S>, row: &mut Row, path: usize) {
    let (low, high) = values.widen();
    low.store_slice(&mut row[path..][..8]);
    high.store_slice(&mut row[path + 8..][..8]);
}

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, coefficients: [f32; N]) -> f32x16<S> {
    let mut sum = f32x16::splat(x.simd, coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = sum.mul_add_precise(x, coefficients[power]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectorized;

    #[test]
    fn interpolates_between_nodes_and_is_flat_beyond_them() {
        let table = Piecewise::<8>::new(-1.0, 0.5, |node| [(node * node) as f64, -(node as f64)]);
        let (mut x, mut found) = (Row::ZERO, [Row::ZERO; 2]);
        *x = std::array::from_fn(|p| 7.0 + 0.03 * (p * 37 % BLOCK) as f64);
        (x[0], x[1]) = (f64::NEG_INFINITY, f64::INFINITY);
        vectorized!(simd => {
            let mut places = Places::ZERO;
            table.locate(simd, &x, 10.0, &mut places);
            for path in (0..BLOCK).step_by(LANES) {
                let [first, second] = table.segments(simd, &places, path);
                store_widened(first.value, &mut found[0], path);
                store_widened(second.value, &mut found[1], path);
            }
        });
        for p in 0..BLOCK {
            let place = (2.0 * (x[p] - 9.0)).clamp(0.25, 7.0);
            let square = place * place + place.fract() * (1.0 - place.fract());
            assert!(
                (found[0][p] - square).abs() < 1e-5 && (found[1][p] + place).abs() < 1e-5,
                "{place}"
            );
        }
    }
}
