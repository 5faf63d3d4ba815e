//! Reading a finite difference that was taken at three sizes of bump: h, 2h and 4h.
//!
//! A difference D(h) is off by a multiple of h^2, so D(h) + (D(h) - D(2h)) / 3 is better, and so is the
//! same from 2h and 4h. The narrow one has less bias, and the wide one less noise.

use super::{Bias, Estimate};

/// The shares of the narrow and the wide extrapolation's corrections that are allowed for.
/// The widest bump can be several times the scale on which the price bends.
const DISTRUST: [f64; 2] = [1.0 / 3.0, 0.75];

/// Where the rows are that go with a narrow extrapolation: the wide one, and then both corrections.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BumpLadder {
    pub first_row: usize,
}

impl BumpLadder {
    /// What the three differences count for in the narrow extrapolation, and in each of those rows.
    pub const WEIGHTS: [[f64; 3]; 4] = [
        [4.0 / 3.0, -1.0 / 3.0, 0.0],
        [0.0, 4.0 / 3.0, -1.0 / 3.0],
        [1.0 / 3.0, -1.0 / 3.0, 0.0],
        [0.0, 1.0 / 3.0, -1.0 / 3.0],
    ];

    /// The allowances for the narrow and the wide extrapolation. `read` estimates a weighted sum of rows.
    pub(super) fn allowances(
        self,
        narrow_row: usize,
        read: impl Fn(&[(usize, f64)]) -> Estimate,
    ) -> [f64; 2] {
        let [narrow, wide] =
            [0, 1].map(|rung| read(&[(self.first_row + 1 + rung, DISTRUST[rung])]).value.abs());
        // A correction can vanish by chance, and the gap between the two then shows what is left.
        let gap = read(&[(narrow_row, 1.0), (self.first_row, -1.0)]);
        let gap = Bias::from_check(gap.value.abs(), gap.std_error).allowance;
        [narrow.max(gap / 5.0), wide.max(gap)]
    }
}
