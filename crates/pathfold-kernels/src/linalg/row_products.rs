//! A Gram matrix, summed over the paths of many blocks.

use fearless_simd::{f64x8, prelude::*};

use crate::vectorized;
use crate::{BLOCK, Row};

/// The number of partial sums for each product. It is fixed, so that the order of addition is the same everywhere.
const WIDTH: usize = 8;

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
        vectorized!(simd => {
            for (i, row) in rows.iter().enumerate() {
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

    /// [`add`](Self::add) for the rows 1, x, ..., x^(count - 1), `last`, where `count` is at most `N`.
    /// `switch` masks paths: where it is not positive, x must be 0, and the constant row counts as 0 too.
    ///
    /// Since x^i x^j = x^(i + j), few sums are distinct, and the powers are never stored as rows.
    /// The square of `last` is left out.
    pub fn add_powers<const N: usize>(&mut self, count: usize, rows: [&Row; 3]) {
        vectorized!(simd => self.add_powers_with::<_, N>(simd, count, rows));
    }

    /// Works on one register's width of the partial sums at a time, as all of them would not fit in AVX2's registers.
    #[inline(always)]
    fn add_powers_with<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        count: usize,
        [switch, x, last]: [&Row; 3],
    ) {
        let (zero, one, lanes) =
            (S::f64s::splat(simd, 0.0), S::f64s::splat(simd, 1.0), S::f64s::LEN);
        for first in (0..WIDTH).step_by(lanes) {
            let (mut low, mut high, mut with_last) = ([zero; N], [zero; N], [zero; N]);
            for path in (0..BLOCK).step_by(WIDTH) {
                let load = |row: &Row| S::f64s::from_slice(simd, &row[path + first..][..lanes]);
                let (mut powers, last) = ([load(x); N], load(last));
                powers[0] = load(switch).simd_gt(zero).select(one, zero);
                for k in 2..N {
                    powers[k] = powers[k / 2] * powers[k - k / 2];
                }
                for k in 0..N {
                    low[k] += powers[k];
                    if k > 0 {
                        high[k] = powers[k].mul_add_precise(powers[N - 1], high[k]);
                    }
                    with_last[k] = powers[k].mul_add_precise(last, with_last[k]);
                }
            }
            let mut sums = self.sums.iter_mut();
            for i in 0..=count {
                for (j, sum) in (0..count.min(i + 1)).zip(&mut sums) {
                    let total = match i + j {
                        _ if i == count => with_last[j],
                        power if power < N => low[power],
                        power => high[power + 1 - N],
                    };
                    let sum = &mut sum[first..][..lanes];
                    (S::f64s::from_slice(simd, sum) + total).store_slice(sum);
                }
            }
        }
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

/// Accumulates the products of `row` with `N` other rows, loading `row` once for all of them.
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
    for k in 0..N {
        (f64x8::from_slice(simd, &sums[k]) + totals[k]).store_slice(&mut sums[k]);
    }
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

    #[test]
    fn powers_equal_the_rows_that_they_stand_for() {
        let mut given = rows(3);
        Streams::new(0, Purpose::Pricing).at(0).fill_normal(&mut given);
        (0..BLOCK).for_each(|p| given[1][p] *= f64::from(given[0][p] > 0.0));
        for count in 1..=4 {
            let mut spelt = rows(count);
            for (power, row) in (0..).zip(&mut spelt) {
                (0..BLOCK)
                    .for_each(|p| row[p] = f64::from(given[0][p] > 0.0) * given[1][p].powi(power));
            }
            spelt.push(given[2].clone());
            let mut products = RowProducts::new(count + 1);
            products.add_powers::<4>(count, [&given[0], &given[1], &given[2]]);
            for (i, j) in (0..=count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                assert!((products.get(i, j) - dot(&*spelt[i], &*spelt[j])).abs() < 1e-10);
            }
        }
    }
}
