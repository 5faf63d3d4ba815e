//! What the rows that check a bias say of it.

use super::row_sum::by_groups;
use super::{Estimate, Moments, Shape};

/// The size of a bias, as far as noisy checks show it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bias {
    /// What an interval should allow for it.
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

    /// A check is sized for the slowest order that is likely, and the usual one leaves a third of
    /// it. So no more than that is allowed for a check that its own noise could have made.
    pub fn from_check(size: f64, noise: f64) -> Self {
        Self { allowance: (size - noise).max(size / 3.0), evident: (size - 3.0 * noise).max(0.0) }
    }
}
