//! Estimating the discretisation bias from a claim's bias-check rows.

use super::row_sum::by_groups;
use super::{Estimate, Moments, Shape};

/// The size of a bias, estimated from noisy checks.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bias {
    /// The amount that a confidence interval should allow for the bias.
    pub allowance: f64,
    /// The part that noise cannot explain, so that more paths will not remove it.
    pub evident: f64,
}

impl Bias {
    /// The bias of a weighted sum of rows.
    pub(super) fn of(moments: &Moments, shape: &Shape, parts: &[(usize, f64)]) -> Self {
        let check = |copy: usize| {
            let Estimate { value, std_error, .. } =
                by_groups(moments, copy * shape.own_rows(), parts);
            Self::from_check(value.abs(), std_error)
        };
        (1..=shape.bias_checks).map(check).fold(Self::default(), |most, each| Self {
            allowance: most.allowance.max(each.allowance),
            evident: most.evident.max(each.evident),
        })
    }

    /// The bias shown by a check with absolute mean `size` and standard error `noise`. Checks are
    /// scaled for the slowest likely order of convergence, and at the usual order the bias is a
    /// third of `size`. So a check that could be pure noise is allowed only that third.
    pub fn from_check(size: f64, noise: f64) -> Self {
        Self { allowance: (size - noise).max(size / 3.0), evident: (size - 3.0 * noise).max(0.0) }
    }
}
