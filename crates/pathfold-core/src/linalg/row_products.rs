//! A Gram matrix, summed over the paths of many blocks.

use fearless_simd::{dispatch, f64x8, prelude::*};

use crate::simd::InstructionSet;
use crate::{BLOCK, Row};

/// Partial sums for each product. It is fixed, so that the order of addition is.
const WIDTH: usize = 8;

/// How many leading rows are taken together. Each alone has too few sums to keep the processor busy.
const CORNER: usize = 5;

/// The sum over paths of the product of each pair of rows.
#[derive(Debug, Clone)]
pub struct RowProducts {
    /// The lower triangle, row by row.
    sums: Vec<[f64; WIDTH]>,
}

impl RowProducts {
    pub fn new(rows: usize) -> Self {
        Self { sums: vec![[0.0; WIDTH]; rows * (rows + 1) / 2] }
    }

    pub fn add(&mut self, rows: &[Row]) {
        dispatch!(InstructionSet::level(), simd => {
            let done = if rows.len() < CORNER { 0 } else { CORNER };
            if done > 0 {
                add_corner(simd, rows, &mut self.sums);
            }
            for (i, row) in rows.iter().enumerate().skip(done) {
                let sums = &mut self.sums[i * (i + 1) / 2..][..=i];
                for (others, sums) in rows[..=i].chunks(6).zip(sums.chunks_mut(6)) {
                    match others.len() {
                        1 => add_tile::<_, 1>(simd, row, others, sums),
                        2 => add_tile::<_, 2>(simd, row, others, sums),
                        3 => add_tile::<_, 3>(simd, row, others, sums),
                        4 => add_tile::<_, 4>(simd, row, others, sums),
                        5 => add_tile::<_, 5>(simd, row, others, sums),
                        _ => add_tile::<_, 6>(simd, row, others, sums),
                    }
                }
            }
        });
    }

    pub fn merge(&mut self, later: &Self) {
        let terms = self.sums.as_flattened_mut().iter_mut().zip(later.sums.as_flattened());
        terms.for_each(|(sum, later)| *sum += later);
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (low, high) = (i.min(j), i.max(j));
        self.sums[high * (high + 1) / 2 + low].iter().sum()
    }
}

/// The products among the leading rows.
#[inline(always)]
fn add_corner<S: Simd>(simd: S, rows: &[Row], sums: &mut [[f64; WIDTH]]) {
    let rows = &rows[..CORNER];
    let mut totals = [f64x8::splat(simd, 0.0); CORNER * (CORNER + 1) / 2];
    for path in (0..BLOCK).step_by(WIDTH) {
        let mut values = [f64x8::splat(simd, 0.0); CORNER];
        for i in 0..CORNER {
            values[i] = f64x8::from_slice(simd, &rows[i][path..path + WIDTH]);
            for j in 0..=i {
                let total = &mut totals[i * (i + 1) / 2 + j];
                *total = values[i].mul_add_precise(values[j], *total);
            }
        }
    }
    add_totals(simd, &totals, sums);
}

#[inline(always)]
fn add_totals<S: Simd>(simd: S, totals: &[f64x8<S>], sums: &mut [[f64; WIDTH]]) {
    for (&total, sum) in totals.iter().zip(sums) {
        (f64x8::from_slice(simd, sum) + total).store_slice(sum);
    }
}

/// The products of one row with `N` others, which share its loads.
#[inline(always)]
fn add_tile<S: Simd, const N: usize>(
    simd: S,
    row: &Row,
    others: &[Row],
    sums: &mut [[f64; WIDTH]],
) {
    let (others, sums) = (&others[..N], &mut sums[..N]);
    let mut totals = [f64x8::splat(simd, 0.0); N];
    for path in (0..BLOCK).step_by(WIDTH) {
        let values = f64x8::from_slice(simd, &row[path..path + WIDTH]);
        for k in 0..N {
            let other = f64x8::from_slice(simd, &others[k][path..path + WIDTH]);
            totals[k] = values.mul_add_precise(other, totals[k]);
        }
    }
    add_totals(simd, &totals, sums);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dot;
    use crate::random::{Purpose, Streams};
    use crate::row::rows;

    #[test]
    fn equals_the_dot_products() {
        let mut block = rows(9);
        Streams::new(0, Purpose::Pricing).at(0).fill_normal(&mut block);
        let mut products = RowProducts::new(9);
        products.add(&block);
        products.merge(&products.clone());
        for (i, j) in (0..9).flat_map(|i| (0..9).map(move |j| (i, j))) {
            assert!((products.get(i, j) - 2.0 * dot(&*block[i], &*block[j])).abs() < 1e-11);
        }
    }
}
