//! The nearest correlation matrix, after Higham (2002), IMA Journal of Numerical Analysis 22.

use ndarray::Array2;
use pathfold_kernels::linalg::{Eigen, times_transpose};

const TOLERANCE: f64 = 1e-9;
const MOST_ROUNDS: usize = 5_000;

/// Alternating projections onto the positive semi-definite matrices, with Dykstra's correction, and
/// onto the matrices with a unit diagonal. `None` if the iteration does not converge.
pub fn nearest_correlation(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    // With Dykstra's correction, only the diagonal of the matrix being projected ever changes.
    let mut shifted = matrix.clone();
    for _ in 0..MOST_ROUNDS {
        let semi_definite = times_transpose(&Eigen::of(&shifted)?.root());
        let diagonal = semi_definite.diag();
        if diagonal.iter().all(|entry| (entry - 1.0).abs() < TOLERANCE) {
            // Rescaling makes the diagonal exact and, unlike overwriting it, keeps definiteness.
            let rescaled = |(i, j)| semi_definite[(i, j)] / (diagonal[i] * diagonal[j]).sqrt();
            return Some(Array2::from_shape_fn(matrix.dim(), rescaled));
        }
        shifted.diag_mut().zip_mut_with(&diagonal, |entry, projected| *entry += 1.0 - projected);
    }
    None
}
