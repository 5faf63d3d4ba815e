//! What the rows that check a bias say of it.

use super::moments::ByGroup;
use super::{GROUPS, Moments, Shape};
use crate::kernels::linalg::dot;

/// The size of a bias, as far as noisy checks show it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bias {
    /// What an interval should allow for it.
    pub allowance: f64,
    /// The part that noise cannot explain, so that more paths will not remove it.
    pub evident: f64,
}

impl Bias {
    /// The bias of a row, less these multiples of the controls' rows.
    pub(super) fn of(
        moments: &Moments,
        shape: &Shape,
        row: usize,
        controls: &[(usize, f64)],
    ) -> Self {
        let check = |copy: usize| {
            let first = copy * shape.own_rows();
            let shown =
                controls.iter().map(|&(control, slope)| slope * moments.mean(first + control));
            let gaps = net_gaps(moments, first, row, controls);
            let noise = (dot(&gaps, &gaps) / (GROUPS * (GROUPS - 1)) as f64).sqrt();
            Self::from_check((moments.mean(first + row) - shown.sum::<f64>()).abs(), noise)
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

/// Each group's mean less the overall mean, for a row less these multiples of others. All are
/// counted from row `first`.
pub(super) fn net_gaps(
    moments: &Moments,
    first: usize,
    row: usize,
    controls: &[(usize, f64)],
) -> ByGroup {
    controls.iter().fold(moments.group_gaps(first + row), |net, &(control, slope)| {
        let gaps = moments.group_gaps(first + control);
        std::array::from_fn(|group| net[group] - slope * gaps[group])
    })
}
