//! Richardson extrapolation of a finite difference taken at three bump sizes: h, 2h and 4h.
//!
//! A difference D(h) has an error of order h^2, which D(h) + (D(h) - D(2h)) / 3 cancels. This
//! narrow extrapolation has less bias; the wide one, from 2h and 4h, has less noise.

use super::{Bias, Estimate};

/// The fractions of the narrow and the wide Richardson corrections that are allowed for as bias.
/// The widest bump can be several times the scale on which the price curves.
const BIAS_FRACTION: [f64; 2] = [1.0 / 3.0, 0.75];

/// Locates the three rows that go with a narrow extrapolation: the wide one, then the narrow and wide corrections.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BumpLadder {
    pub first_row: usize,
}

impl BumpLadder {
    /// The weights of D(h), D(2h) and D(4h) in the narrow extrapolation, the wide one, and their two corrections.
    pub const WEIGHTS: [[f64; 3]; 4] = [
        [4.0 / 3.0, -1.0 / 3.0, 0.0],
        [0.0, 4.0 / 3.0, -1.0 / 3.0],
        [1.0 / 3.0, -1.0 / 3.0, 0.0],
        [0.0, 1.0 / 3.0, -1.0 / 3.0],
    ];

    /// The bias allowances of the narrow and the wide extrapolation. `read` estimates a weighted sum of rows.
    pub(super) fn allowances(
        self,
        narrow_row: usize,
        read: impl Fn(&[(usize, f64)]) -> Estimate,
    ) -> [f64; 2] {
        let [narrow, wide] = [0, 1]
            .map(|rung| read(&[(self.first_row + 1 + rung, BIAS_FRACTION[rung])]).value.abs());
        // A correction can vanish by chance. The gap between the two extrapolations then shows the remaining bias.
        let gap = read(&[(narrow_row, 1.0), (self.first_row, -1.0)]);
        let gap = Bias::from_check(gap.value.abs(), gap.std_error).allowance;
        [narrow.max(gap / 5.0), wide.max(gap)]
    }
}
