//! The nalgebra back end, which gives the same bits everywhere.

use nalgebra::DMatrix;
use ndarray::Array2;

use super::Eigen;

pub fn cholesky(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    Some(to_array(&to_matrix(matrix).cholesky()?.unpack()))
}

pub fn eigen(matrix: &Array2<f64>) -> Option<Eigen> {
    let most_sweeps = 100 * matrix.nrows();
    if most_sweeps == 0 {
        return None;
    }
    let eigen = to_matrix(matrix).try_symmetric_eigen(f64::EPSILON, most_sweeps)?;
    Some(Eigen {
        values: eigen.eigenvalues.as_slice().to_vec(),
        vectors: to_array(&eigen.eigenvectors),
    })
}

fn to_matrix(array: &Array2<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)])
}

fn to_array(matrix: &DMatrix<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |index| matrix[index])
}
