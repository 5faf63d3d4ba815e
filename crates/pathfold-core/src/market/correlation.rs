//! Correlation between assets, and its square root.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use pathfold_input::{FromValue, Place, Value};
use pathfold_kernels::linalg::LeastSquares;
use pathfold_kernels::linalg::dot;
use serde::{Serialize, Serializer};

use super::nearest::nearest_correlation;
use super::root::{CorrelationRoot, check_entries};
use crate::check::{self, MAX_ASSETS};
use crate::{Error, Result};

pub(super) const FIELD: &str = "model.correlation";

/// The correlation of the assets' Brownian motions. A number converts to the same correlation for
/// every pair, and an [`Array2`] to a matrix, which may be singular.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Correlation(Given);

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
enum Given {
    Uniform(f64),
    Matrix(SharedMatrix),
}

#[derive(Debug, Clone)]
struct SharedMatrix(Arc<Matrix>);

/// A matrix that is factorised or repaired once, however many jobs have a clone of it.
#[derive(Debug)]
struct Matrix {
    entries: Array2<f64>,
    root: OnceLock<Result<CorrelationRoot>>,
    repaired: OnceLock<Option<Correlation>>,
}

impl Correlation {
    /// The valid correlation of this many assets that is nearest in the Frobenius norm, by the
    /// method of Higham (2002). A valid one comes back unchanged.
    pub fn nearest_valid(&self, assets: usize) -> Result<Self> {
        self.check_shape(assets)?;
        match &self.0 {
            Given::Uniform(rho) => Ok(rho.max(-1.0 / (assets.max(2) - 1) as f64).into()),
            Given::Matrix(matrix) => {
                if self.root(assets).is_ok() {
                    return Ok(self.clone());
                }
                check_entries(matrix.entries())?;
                let repair = || nearest_correlation(matrix.entries()).map(Self::from);
                let failure =
                    || Error::invalid(FIELD, "is too far from a valid matrix to be repaired");
                matrix.0.repaired.get_or_init(repair).clone().ok_or_else(failure)
            }
        }
    }

    /// The inverse of the correlation matrix, or `None` if the matrix is singular.
    pub(crate) fn inverse(&self, assets: usize) -> Option<Array2<f64>> {
        let equations = LeastSquares::new(&self.to_matrix(assets))
            .filter(|equations| equations.rank() == assets)?;
        let column = |asset| {
            equations.solve(&Vec::from_iter((0..assets).map(|other| f64::from(other == asset))))
        };
        Array2::from_shape_vec((assets, assets), (0..assets).flat_map(column).collect()).ok()
    }

    /// The matrix for this many assets.
    pub fn to_matrix(&self, assets: usize) -> Array2<f64> {
        match &self.0 {
            Given::Uniform(_) => {
                Array2::from_shape_fn((assets, assets), |(i, j)| self.between(i, j))
            }
            Given::Matrix(matrix) => matrix.entries().clone(),
        }
    }

    pub(crate) fn between(&self, i: usize, j: usize) -> f64 {
        match &self.0 {
            _ if i == j => 1.0,
            Given::Uniform(rho) => *rho,
            Given::Matrix(matrix) => matrix.entries()[(i, j)],
        }
    }

    /// The quadratic form x'Cx, where C is the correlation matrix.
    pub(crate) fn quadratic_form(&self, x: &[f64]) -> f64 {
        match &self.0 {
            Given::Uniform(rho) => {
                let sum: f64 = x.iter().sum();
                (1.0 - rho) * dot(x, x) + rho * sum * sum
            }
            Given::Matrix(matrix) => {
                matrix.entries().rows().into_iter().zip(x).map(|(row, x_i)| x_i * dot(row, x)).sum()
            }
        }
    }

    /// Checks a single number's range or a matrix's size. A matrix's entries are checked by [`root`](Self::root).
    pub(crate) fn check_shape(&self, assets: usize) -> Result<()> {
        match &self.0 {
            Given::Uniform(rho) => check::between(FIELD, *rho, -1.0, 1.0),
            Given::Matrix(matrix) if matrix.entries().dim() == (assets, assets) => Ok(()),
            Given::Matrix(matrix) => {
                let (rows, columns) = matrix.entries().dim();
                let reason = format!(
                    "must be {assets} by {assets}, as spot is that long; got {rows} by {columns}"
                );
                Err(Error::invalid(FIELD, reason))
            }
        }
    }

    pub(crate) fn root(&self, assets: usize) -> Result<CorrelationRoot> {
        match &self.0 {
            Given::Uniform(rho) => {
                CorrelationRoot::uniform(if assets == 1 { 0.0 } else { *rho }, assets)
            }
            Given::Matrix(SharedMatrix(shared)) => {
                shared.root.get_or_init(|| CorrelationRoot::dense(&shared.entries)).clone()
            }
        }
    }
}

impl From<f64> for Correlation {
    fn from(rho: f64) -> Self {
        Self(Given::Uniform(rho))
    }
}

impl From<Array2<f64>> for Correlation {
    fn from(entries: Array2<f64>) -> Self {
        let matrix = Matrix { entries, root: OnceLock::new(), repaired: OnceLock::new() };
        Self(Given::Matrix(SharedMatrix(Arc::new(matrix))))
    }
}

impl FromValue for Correlation {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let Value::List(items) = value else {
            return f64::from_value(value, place).map(Self::from);
        };
        let rows = Vec::<Vec<f64>>::from_value(value, place)?;
        let size = items.len();
        if size > MAX_ASSETS || rows.iter().any(|row| row.len() != size) {
            return Err(
                place.error("must be one number, or a square matrix with a row for each asset")
            );
        }
        Ok(Array2::from_shape_fn((size, size), |(i, j)| rows[i][j]).into())
    }
}

impl SharedMatrix {
    fn entries(&self) -> &Array2<f64> {
        &self.0.entries
    }
}

impl PartialEq for SharedMatrix {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.entries() == other.entries()
    }
}

impl Serialize for SharedMatrix {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.entries().rows().into_iter().map(|row| row.to_vec()))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use pathfold_kernels::linalg::times_transpose;
    use pathfold_kernels::row::rows;

    use super::*;

    /// The covariance F F' that the root F gives to independent normals.
    fn implied(correlation: &Correlation, assets: usize) -> Array2<f64> {
        let (mut units, mut scratch) = (rows(assets), rows(assets));
        (0..assets).for_each(|i| units[i][i] = 1.0);
        let root = correlation.root(assets).unwrap().correlate(&units, &mut scratch).to_vec();
        times_transpose(&Array2::from_shape_fn((assets, assets), |(i, j)| root[i][j]))
    }

    #[test]
    fn every_kind_of_factor_reproduces_its_matrix() {
        for rho in [-0.25, -0.1, 0.0, 0.6, 1.0] {
            let uniform = Correlation::from(rho);
            let matrix = uniform.to_matrix(5);
            for correlation in [uniform, matrix.clone().into()] {
                assert!((implied(&correlation, 5) - &matrix).iter().all(|gap| gap.abs() < 1e-14));
            }
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused_with_its_smallest_eigenvalue() {
        let uniform = Correlation::from(-0.8);
        for correlation in [uniform.to_matrix(3).into(), uniform] {
            let message = correlation.root(3).unwrap_err().to_string();
            assert!(message.contains("smallest eigenvalue is -6.0000e-1"), "{message}");
        }
    }

    #[test]
    fn the_repair_matches_highams_example() {
        // Higham (2002), Computing the nearest correlation matrix, section 4.
        let broken = Correlation::from(array![[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]]);
        let repaired = broken.nearest_valid(3).unwrap();
        assert!((repaired.between(0, 1) - 0.7607).abs() < 5e-5);
        assert!((repaired.between(0, 2) - 0.1573).abs() < 5e-5);
        assert!(repaired.root(3).is_ok());
        assert_eq!(repaired.nearest_valid(3).unwrap(), repaired);
        assert_eq!(Correlation::from(-0.8).nearest_valid(3).unwrap(), (-0.5).into());
    }
}
