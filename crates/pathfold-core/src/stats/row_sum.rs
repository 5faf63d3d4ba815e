//! Weighted sums of rows. Their cross products are not kept, so the standard error comes from the groups' means.

use pathfold_kernels::linalg::dot;

use super::moments::ByGroup;
use super::{Estimate, GROUPS, Moments};

/// For a weighted sum of rows, each group's mean minus the overall mean. Row indices are relative to `first`.
pub fn group_deviations(moments: &Moments, first: usize, parts: &[(usize, f64)]) -> ByGroup {
    parts.iter().fold([0.0; GROUPS], |sum, &(row, weight)| {
        let gaps = moments.group_deviations(first + row);
        std::array::from_fn(|group| sum[group] + weight * gaps[group])
    })
}

pub fn by_groups(moments: &Moments, first: usize, parts: &[(usize, f64)]) -> Estimate {
    let value = parts.iter().map(|&(row, weight)| weight * moments.mean(first + row)).sum();
    let gaps = group_deviations(moments, first, parts);
    Estimate::new(value, (dot(&gaps, &gaps) / (GROUPS * (GROUPS - 1)) as f64).sqrt())
}
