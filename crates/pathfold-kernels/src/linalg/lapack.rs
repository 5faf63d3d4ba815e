//! The OpenBLAS back end, which is faster on large matrices.

use ndarray::Array2;
use ndarray_linalg::{Cholesky, Eigh, UPLO};

use super::Eigen;

pub fn cholesky(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    matrix.cholesky(UPLO::Lower).ok()
}

pub fn eigen(matrix: &Array2<f64>) -> Option<Eigen> {
    let (values, vectors) = matrix.eigh(UPLO::Lower).ok()?;
    Some(Eigen { values: values.to_vec(), vectors })
}
