//! Turning independent normals into correlated ones.

use std::sync::Arc;

use ndarray::Array2;
use pathfold_kernels::linalg::{Eigen, LeastSquares, RowMap, cholesky, dot, times_transpose};

use super::correlation::FIELD;
use crate::{Error, Result, Row, each_path};

/// The rounding error allowed in a matrix's symmetry and unit diagonal.
const ENTRY_ROUNDING: f64 = 1e-12;
/// How far below zero rounding may take an eigenvalue.
const EIGENVALUE_ROUNDING: f64 = 1e-10;

/// A square root F of a correlation matrix: F F' is the matrix.
#[derive(Debug, Clone)]
pub(crate) enum CorrelationRoot {
    Identity,
    /// `own` times the identity plus `common` in every entry, which is applied in linear time.
    Uniform {
        own: f64,
        common: f64,
    },
    Dense(Arc<(Array2<f64>, RowMap)>),
}

impl CorrelationRoot {
    pub(super) fn uniform(rho: f64, assets: usize) -> Result<Self> {
        if rho == 0.0 {
            return Ok(Self::Identity);
        }
        let along_ones = 1.0 + (assets - 1) as f64 * rho;
        check_eigenvalue(along_ones)?;
        let own = (1.0 - rho).sqrt();
        Ok(Self::Uniform { own, common: (along_ones.max(0.0).sqrt() - own) / assets as f64 })
    }

    pub(super) fn dense(matrix: &Array2<f64>) -> Result<Self> {
        check_entries(matrix)?;
        let root = match cholesky(matrix) {
            Some(lower) => lower,
            None => {
                let failure = || Error::invalid(FIELD, "its eigenvalues could not be computed");
                let eigen = Eigen::of(matrix).ok_or_else(failure)?;
                check_eigenvalue(eigen.values[matrix.nrows() - 1])?;
                eigen.root()
            }
        };
        let map = RowMap::new(&root);
        Ok(Self::Dense(Arc::new((root, map))))
    }

    pub(crate) fn to_matrix(&self, assets: usize) -> Array2<f64> {
        match *self {
            Self::Identity => Array2::eye(assets),
            Self::Uniform { own, common } => Array2::eye(assets) * own + common,
            Self::Dense(ref dense) => dense.0.clone(),
        }
    }

    /// A function from correlated shocks s to the minimum-norm independent normals z with F z = s, if a solution exists.
    pub(crate) fn solver(&self, assets: usize) -> Option<impl Fn(&[f64]) -> Option<Vec<f64>>> {
        let (own, common) =
            if let Self::Uniform { own, common } = *self { (own, common) } else { (1.0, 0.0) };
        let along_ones = own + assets as f64 * common;
        let general = if matches!(self, Self::Dense(_)) || own.min(along_ones) < 1e-6 {
            let root = self.to_matrix(assets);
            Some((LeastSquares::new(&times_transpose(&root))?, root))
        } else {
            None
        };
        Some(move |shocks: &[f64]| {
            let Some((equations, root)) = &general else {
                let shared = common * shocks.iter().sum::<f64>() / along_ones;
                return Some(shocks.iter().map(|shock| (shock - shared) / own).collect());
            };
            let weights = equations.solve(shocks);
            let noise: Vec<f64> =
                root.columns().into_iter().map(|column| dot(column, &weights)).collect();
            let tolerance = 1e-10 * dot(shocks, shocks).sqrt();
            root.rows()
                .into_iter()
                .zip(shocks)
                .all(|(row, shock)| (dot(row, &noise) - shock).abs() <= tolerance)
                .then_some(noise)
        })
    }

    /// Correlates independent normals. The result is in `scratch`, or is `noise` itself if the root is the identity.
    #[inline]
    pub(crate) fn correlate<'a>(&self, noise: &'a [Row], scratch: &'a mut [Row]) -> &'a [Row] {
        match *self {
            Self::Identity => return noise,
            Self::Uniform { own, common } => {
                // The last row holds the common part until its own turn comes.
                let (shared, others) =
                    scratch[..noise.len()].split_last_mut().expect("there is an asset");
                shared.set_weighted_sum(noise.iter().map(|row| (common, row)));
                for (out, row) in others.iter_mut().zip(noise) {
                    each_path!(|p| out[p] = row[p].mul_add(own, shared[p]));
                }
                shared.add_scaled(own, &noise[others.len()]);
            }
            Self::Dense(ref dense) => dense.1.apply(noise, scratch),
        }
        &scratch[..noise.len()]
    }
}

pub(super) fn check_entries(matrix: &Array2<f64>) -> Result<()> {
    for ((i, j), &entry) in matrix.indexed_iter() {
        let mirror = matrix[(j, i)];
        let fault = if entry.is_nan() || entry.abs() > 1.0 + ENTRY_ROUNDING {
            "entries must be from -1 to 1".to_owned()
        } else if i == j && entry < 1.0 - ENTRY_ROUNDING {
            "the diagonal must be 1".to_owned()
        } else if (entry - mirror).abs() > ENTRY_ROUNDING {
            format!("must be symmetric: [{j}][{i}] is {mirror}")
        } else {
            continue;
        };
        return Err(Error::invalid(FIELD, format!("{fault}, but [{i}][{j}] is {entry}")));
    }
    Ok(())
}

fn check_eigenvalue(smallest: f64) -> Result<()> {
    if smallest >= -EIGENVALUE_ROUNDING {
        return Ok(());
    }
    let reason = format!(
        "is not positive semi-definite: its smallest eigenvalue is {smallest:.4e}. \
         Set repair_correlation to use the nearest matrix that is"
    );
    Err(Error::invalid(FIELD, reason))
}
