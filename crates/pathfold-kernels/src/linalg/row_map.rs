//! A matrix times a vector, on every path of a block at once.

use fearless_simd::prelude::*;
use ndarray::Array2;

use crate::vectorized;
use crate::{BLOCK, Row};

/// The number of outputs computed together, so that each input is loaded once for all of them.
const TILE: usize = 4;

/// A matrix, packed for multiplying a vector of [`Row`]s.
#[derive(Debug, Clone)]
pub struct RowMap {
    outputs: usize,
    /// For each tile of outputs, the coefficients by input, up to the last that is not zero.
    tiles: Vec<Vec<[f64; TILE]>>,
}

impl RowMap {
    pub fn new(matrix: &Array2<f64>) -> Self {
        let (outputs, inputs) = matrix.dim();
        let pack = |first: usize| {
            let column =
                |j| std::array::from_fn(|i| matrix.get((first + i, j)).map_or(0.0, |&a| a));
            let mut tile: Vec<[f64; TILE]> = (0..inputs).map(column).collect();
            while tile.pop_if(|column| *column == [0.0; TILE]).is_some() {}
            tile
        };
        Self { outputs, tiles: (0..outputs).step_by(TILE).map(pack).collect() }
    }

    /// Sets `out` to the matrix times `input`.
    pub fn apply(&self, input: &[Row], out: &mut [Row]) {
        self.apply_strided(input, out, 1);
    }

    /// Like [`apply`](Self::apply), on every `stride`th row of `input` and of `out`.
    pub fn apply_strided(&self, input: &[Row], out: &mut [Row], stride: usize) {
        vectorized!(simd => self.multiply(simd, input, out, stride));
    }

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, input: &[Row], out: &mut [Row], stride: usize) {
        let width = S::f64s::LEN;
        for (first, tile) in (0..).step_by(TILE).zip(&self.tiles) {
            for path in (0..BLOCK).step_by(2 * width) {
                let (left, right) = (path..path + width, path + width..path + 2 * width);
                let mut sums = [[S::f64s::splat(simd, 0.0); 2]; TILE];
                for (j, column) in tile.iter().enumerate() {
                    let row = &input[j * stride];
                    let a = S::f64s::from_slice(simd, &row[left.clone()]);
                    let b = S::f64s::from_slice(simd, &row[right.clone()]);
                    for i in 0..TILE {
                        sums[i][0] = a.mul_add_precise(column[i], sums[i][0]);
                        sums[i][1] = b.mul_add_precise(column[i], sums[i][1]);
                    }
                }
                for i in 0..TILE {
                    if first + i < self.outputs {
                        let row = &mut out[(first + i) * stride];
                        sums[i][0].store_slice(&mut row[left.clone()]);
                        sums[i][1].store_slice(&mut row[right.clone()]);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Streams};
    use crate::row::rows;

    #[test]
    fn equals_the_fused_product_path_by_path() {
        let mut input = rows(7);
        Streams::new(0, Purpose::Pricing).at(0).fill_normal(&mut input);
        let matrix = Array2::from_shape_fn((6, 7), |(i, j)| if j > i { 0.0 } else { input[i][j] });
        let mut out = rows(6);
        RowMap::new(&matrix).apply(&input, &mut out);
        for (i, p) in (0..6).flat_map(|i| (0..BLOCK).map(move |p| (i, p))) {
            assert_eq!(
                out[i][p],
                (0..7).fold(0.0, |sum, j| input[j][p].mul_add(matrix[(i, j)], sum))
            );
        }
    }
}
