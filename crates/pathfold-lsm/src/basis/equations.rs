//! The normal equations, summed chunk by chunk.

use ndarray::Array2;
use pathfold_core::Result;
use pathfold_core::stats::not_finite;
use pathfold_kernels::linalg::{LeastSquares, RowProducts};

/// Sums of the products of the regressors with one another and with the target.
pub struct NormalEquations {
    regressors: usize,
    products: RowProducts,
}

impl NormalEquations {
    pub fn new(regressors: usize) -> Self {
        Self { regressors, products: RowProducts::new(regressors + 1) }
    }

    /// The cross products, indexed by the regressors and then the target. The first regressor is 1 on the paths
    /// in the regression, and every regressor is 0 on the other paths.
    pub fn products(&mut self) -> &mut RowProducts {
        &mut self.products
    }

    pub fn merge(&mut self, later: &Self) {
        self.products.merge(&later.products);
    }

    /// The number of paths in the regression.
    pub fn count(&self) -> f64 {
        self.products.get(0, 0)
    }

    /// The least-squares coefficients. With fewer than `paths_each` paths per regressor, the trailing
    /// regressors get a coefficient of 0 rather than being fitted to noise.
    pub fn solve(&self, paths_each: usize) -> Result<Vec<f64>> {
        let used = (self.count() as usize / paths_each).clamp(1, self.regressors);
        let gram = Array2::from_shape_fn((used, used), |(i, j)| self.products.get(i, j));
        let right: Vec<f64> = (0..used).map(|i| self.products.get(i, self.regressors)).collect();
        let mut coefficients = LeastSquares::new(&gram).ok_or_else(not_finite)?.solve(&right);
        coefficients.resize(self.regressors, 0.0);
        if coefficients.iter().all(|c| c.is_finite()) {
            Ok(coefficients)
        } else {
            Err(not_finite())
        }
    }
}
