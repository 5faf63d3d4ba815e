//! Small dense linear algebra, on nalgebra or, with the `lapack` feature, on OpenBLAS.

#[cfg(feature = "lapack")]
mod lapack;
#[cfg(any(test, not(feature = "lapack")))]
mod portable;
mod row_map;
mod row_products;

#[cfg(feature = "lapack")]
use lapack as back_end;
use ndarray::{Array2, Axis};
#[cfg(not(feature = "lapack"))]
use portable as back_end;
pub use row_map::RowMap;
pub use row_products::RowProducts;

/// The eigenvalues of a symmetric matrix, largest first, with their eigenvectors as columns.
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Array2<f64>,
}

impl Eigen {
    /// Decomposes a symmetric matrix. Gives `None` if it is not finite.
    pub fn of(matrix: &Array2<f64>) -> Option<Self> {
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let Self { values, vectors } =
            Self::finite(matrix).or_else(|| Self::by_shifting(matrix))?;
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        let values = order.iter().map(|&k| values[k]).collect();
        Some(Self { values, vectors: vectors.select(Axis(1), &order) })
    }

    fn finite(matrix: &Array2<f64>) -> Option<Self> {
        back_end::eigen(matrix)
            .filter(|eigen| eigen.values.iter().chain(&eigen.vectors).all(|x| x.is_finite()))
    }

    /// The fallback for a matrix with many repeated or zero rows, where nalgebra's sweeps can underflow to NaN.
    /// Adding a multiple of the identity moves the zero eigenvalues off 0, and keeps the eigenvectors.
    fn by_shifting(matrix: &Array2<f64>) -> Option<Self> {
        let shift = matrix.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let mut eigen = Self::finite(&(Array2::eye(matrix.nrows()) * shift + matrix))?;
        eigen.values.iter_mut().for_each(|value| *value -= shift);
        Some(eigen)
    }

    /// F such that F F' is the matrix with its negative eigenvalues set to 0.
    pub fn root(mut self) -> Array2<f64> {
        for (mut column, value) in self.vectors.columns_mut().into_iter().zip(self.values) {
            column *= value.max(0.0).sqrt();
        }
        self.vectors
    }
}

/// The lower triangular L with L L' = `matrix`, if that is positive definite.
pub fn cholesky(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    back_end::cholesky(matrix)
}

/// The dot product, summed in order.
pub fn dot<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>) -> f64 {
    a.into_iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// The vector scaled to length 1, unless it is 0 or not finite.
pub fn unit(mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let length = dot(&vector, &vector).sqrt();
    vector.iter_mut().for_each(|part| *part /= length);
    length.is_normal().then_some(vector)
}

/// F F'. Avoids `ndarray`'s matrix product, whose order of summation depends on the processor.
pub fn times_transpose(factor: &Array2<f64>) -> Array2<f64> {
    let size = factor.nrows();
    let factor = factor.as_standard_layout();
    Array2::from_shape_fn((size, size), |(i, j)| dot(factor.row(i), factor.row(j)))
}

/// The normal equations X'X b = X'y of a least-squares fit, ready to solve for any y.
///
/// Regressors that are zero, or combinations of the others, are ignored.
pub struct LeastSquares {
    /// The factor that scales each regressor to unit length, so that units do not affect the rank.
    scales: Vec<f64>,
    eigen: Eigen,
    rank: usize,
}

impl LeastSquares {
    /// Eigenvalues below this fraction of the largest are treated as rounding error, and dropped.
    const NEGLIGIBLE: f64 = 1e-12;

    /// Factorises the Gram matrix X'X. Gives `None` if it is not finite.
    pub fn new(gram: &Array2<f64>) -> Option<Self> {
        let inverse_length = |&square: &f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let scales: Vec<f64> = gram.diag().iter().map(inverse_length).collect();
        let scaled =
            Array2::from_shape_fn(gram.dim(), |(i, j)| scales[i] * gram[(i, j)] * scales[j]);
        let eigen = Eigen::of(&scaled)?;
        let cutoff = Self::NEGLIGIBLE * eigen.values.first()?;
        let rank = eigen.values.iter().take_while(|&&value| value > cutoff).count();
        Some(Self { scales, eigen, rank })
    }

    /// How many regressors are independent.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The coefficients b, given X'y.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = right.iter().zip(&self.scales).map(|(y, scale)| y * scale).collect();
        let Eigen { values, vectors } = &self.eigen;
        let along: Vec<f64> =
            (0..self.rank).map(|k| dot(vectors.column(k), &scaled) / values[k]).collect();
        self.scales
            .iter()
            .enumerate()
            .map(|(i, scale)| scale * dot(vectors.row(i), &along))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn random_gram(size: usize, rank: usize, seed: u64) -> Array2<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        times_transpose(&Array2::from_shape_simple_fn((size, rank), || rng.random_range(-1.0..1.0)))
    }

    fn assert_close(a: &Array2<f64>, b: &Array2<f64>, tolerance: f64) {
        let gap = (a - b).fold(0.0, |gap: f64, entry| gap.max(entry.abs()));
        assert!(gap < tolerance && !a.sum().is_nan(), "{gap:e} apart:\n{a}\n{b}");
    }

    #[test]
    fn factors_multiply_back_at_every_rank() {
        for seed in 0..600 {
            let (size, rank) = (1 + seed as usize % 12, 1 + seed as usize / 12 % 15);
            let matrix = random_gram(size, rank, seed);
            assert_close(&times_transpose(&Eigen::of(&matrix).unwrap().root()), &matrix, 1e-12);
            if rank > size {
                assert_close(&times_transpose(&cholesky(&matrix).unwrap()), &matrix, 1e-12);
            }
        }
    }

    #[test]
    fn rows_that_are_zero_or_repeated_do_no_harm() {
        for seed in 0..2000 {
            let (size, rank) = (10 + seed as usize % 61, 1 + seed as usize % 7);
            let (gram, mut rng) =
                (random_gram(rank, rank + 1, seed), Xoshiro256PlusPlus::seed_from_u64(seed));
            let kinds = if seed % 2 == 0 { rank } else { 8 * rank };
            let rows = Vec::from_iter((0..size).map(|_| rng.random_range(0..kinds)));
            let matrix = Array2::from_shape_fn((size, size), |(i, j)| {
                gram.get((rows[i], rows[j])).copied().unwrap_or(0.0)
            });
            assert_close(&times_transpose(&Eigen::of(&matrix).unwrap().root()), &matrix, 1e-11);
        }
    }

    #[test]
    fn nearly_diagonal_matrices_keep_their_eigenvectors() {
        for seed in 0..600 {
            let size = 2 + seed as usize % 5;
            let mut matrix = random_gram(size, size, seed) * 0.1f64.powi(seed as i32 / 5 % 18);
            matrix.diag_mut().indexed_iter_mut().for_each(|(i, d)| *d += (1 + i * i % 3) as f64);
            assert_close(&times_transpose(&Eigen::of(&matrix).unwrap().root()), &matrix, 1e-12);
        }
    }

    #[test]
    fn least_squares_ignores_zero_and_repeated_regressors_whatever_their_units() {
        let x = array![[1.0, 1.0, 1.0], [0.0, 1e9, 2e9], [0.0, 0.0, 0.0], [0.0, 1e-9, 2e-9]];
        let fit = LeastSquares::new(&times_transpose(&x)).unwrap();
        let right: Vec<_> = x.rows().into_iter().map(|row| dot(row, &[3.0, 5.0, 7.0])).collect();
        let coefficients = fit.solve(&right);
        assert_eq!(fit.rank(), 2);
        for (column, y) in x.columns().into_iter().zip([3.0, 5.0, 7.0]) {
            assert!((dot(column, &coefficients) - y).abs() < 1e-12);
        }
    }

    #[cfg(feature = "lapack")]
    #[test]
    fn the_back_ends_agree_to_rounding() {
        let matrix = random_gram(120, 200, 0);
        let (ours, theirs) = (portable::cholesky(&matrix), lapack::cholesky(&matrix));
        assert_close(&ours.unwrap(), &theirs.unwrap(), 1e-11);
        let mut values = portable::eigen(&matrix).unwrap().values;
        values.sort_by(f64::total_cmp);
        for (ours, theirs) in values.iter().zip(lapack::eigen(&matrix).unwrap().values) {
            assert!((ours - theirs).abs() < 1e-11);
        }
    }
}
