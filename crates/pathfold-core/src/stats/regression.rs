//! The mean of a value, corrected by control variates.

use ndarray::Array2;
use pathfold_kernels::linalg::{LeastSquares, dot};

use super::Estimate;

/// A sample of a value, which has index 0, and of its controls.
pub struct Sample<'a, F> {
    pub count: f64,
    pub mean: f64,
    /// Each control's sample mean minus its known mean.
    pub control_mean_errors: &'a [f64],
    /// The sum of products of two quantities about their sample means.
    pub scatter: F,
}

pub struct Fit {
    pub estimate: Estimate,
    pub freedom: u64,
    /// The controls that were used, by index, with their coefficients.
    pub coefficients: Vec<(usize, f64)>,
}

impl Fit {
    /// The residual, value - sum(coefficient * control), as pairs of row and weight.
    pub fn net(&self) -> Vec<(usize, f64)> {
        let controls = self.coefficients.iter().map(|&(row, slope)| (row, -slope));
        [(0, 1.0)].into_iter().chain(controls).collect()
    }
}

impl<F: Fn(usize, usize) -> f64> Sample<'_, F> {
    /// A control is dropped if its sample mean is more than this many standard errors from its
    /// known mean. The sample has then missed a tail, and the regression would extrapolate wildly.
    const MOST_SURPRISE: f64 = 6.0;

    /// Regresses the value on the `allowed` controls, and evaluates the fit at their known means.
    /// The standard error includes the error in the estimated coefficients.
    pub fn fit(&self, allowed: impl IntoIterator<Item = usize>) -> Fit {
        let surplus = |&i: &usize| self.control_mean_errors[i - 1];
        let is_plausible = |i: &usize| {
            surplus(i).abs() * self.count < Self::MOST_SURPRISE * (self.scatter)(*i, *i).sqrt()
        };
        let used: Vec<usize> = allowed
            .into_iter()
            .filter(is_plausible)
            .take((self.count / 2.0) as usize - 1)
            .collect();
        let (mut value, mut squares, mut leverage, mut rank) =
            (self.mean, (self.scatter)(0, 0), 1.0 / self.count, 0);
        let mut coefficients = Vec::new();
        let gram = Array2::from_shape_fn((used.len(), used.len()), |(i, j)| {
            (self.scatter)(used[i], used[j])
        });
        if let Some(equations) = LeastSquares::new(&gram) {
            let with_value: Vec<f64> = used.iter().map(|&i| (self.scatter)(i, 0)).collect();
            let (slopes, control_mean_errors) =
                (equations.solve(&with_value), used.iter().map(surplus).collect::<Vec<f64>>());
            value -= dot(&slopes, &control_mean_errors);
            squares -= dot(&slopes, &with_value);
            leverage += dot(&control_mean_errors, &equations.solve(&control_mean_errors));
            (rank, coefficients) = (equations.rank(), used.into_iter().zip(slopes).collect());
        }
        let freedom = self.count - 1.0 - rank as f64;
        Fit {
            estimate: Estimate::new(value, (squares.max(0.0) / freedom * leverage).sqrt()),
            freedom: freedom as u64,
            coefficients,
        }
    }
}
