//! Telling when a few paths carry the variance.

use pathfold_kernels::linalg::dot;

use super::moments::ByGroup;

/// A reason not to trust an error bar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VarianceWarning {
    /// Every path gave the same value, though others are possible.
    NoSpread,
    /// A handful of paths carries most of the variance.
    FewPaths,
}

impl VarianceWarning {
    /// The fewest effective groups, of 32, over which the variance must be spread. With fewer, the
    /// variance estimate is itself uncertain by about a fifth or more.
    pub(super) const FEWEST_GROUPS: f64 = 16.0;

    /// The warning, if any, given each group's sum of squares.
    pub(super) fn about(squares: &ByGroup) -> Option<Self> {
        match carrying_groups(squares, 0.0) {
            0.0 => Some(Self::NoSpread),
            ..Self::FEWEST_GROUPS => Some(Self::FewPaths),
            _ => None,
        }
    }
}

/// The effective number of groups that carry a sum of squares: 1 / sum(share^2). 0 if the total is within `rounding`.
pub(super) fn carrying_groups(squares: &ByGroup, rounding: f64) -> f64 {
    let total: f64 = squares.iter().sum();
    let shares = squares.map(|part| part / total);
    if total > rounding { dot(&shares, &shares).recip() } else { 0.0 }
}
