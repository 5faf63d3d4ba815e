//! Reading a finite difference that was taken at three sizes of bump: h, 2h and 4h.
//!
//! A difference D(h) is off by a multiple of h^2, so D(h) + (D(h) - D(2h)) / 3 is better, and so is the
//! same from 2h and 4h. The narrow one has less bias, and the wide one less noise.

use super::Estimate;

/// The share of an extrapolation's correction that is allowed for, as it is for time steps.
const DISTRUST: f64 = 0.25;

/// Where the rows are that go with a narrow extrapolation: the wide one, and then both corrections.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ladder {
    pub first_row: usize,
}

impl Ladder {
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
            [1, 2].map(|row| read(&[(self.first_row + row, DISTRUST)]).value.abs());
        // A correction can vanish by chance, and the gap between the two then shows what is left.
        let gap = read(&[(narrow_row, 1.0), (self.first_row, -1.0)]);
        let evident = (gap.value.abs() - 2.0 * gap.std_error).max(0.0);
        [narrow.max(evident / 8.0), wide.max(evident)]
    }
}
