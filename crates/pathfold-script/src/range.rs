//! The least and the greatest that a script's value can be on any path, by interval arithmetic.
//!
//! A `low` that starts today is at most today's price, which may already decide a comparison.

use super::operation::{Binary, Operation, Unary};

#[derive(Clone, Copy)]
pub struct Range {
    least: f64,
    greatest: f64,
}

impl Range {
    pub const ANY: Self = Self { least: f64::NEG_INFINITY, greatest: f64::INFINITY };
    const FLAG: Self = Self { least: 0.0, greatest: 1.0 };

    pub fn only(number: f64) -> Self {
        Self { least: number, greatest: number }
    }

    /// The range of a low (side 0) or a high (side 1) over a period that starts at `spot`. A diffusion
    /// immediately moves both above and below its start, so the bound is strict.
    pub fn of_extreme(side: usize, spot: f64) -> Self {
        const PASSED_BY: f64 = 1e-10;
        match side {
            0 => Self { greatest: spot * (1.0 - PASSED_BY), ..Self::ANY },
            _ => Self { least: spot * (1.0 + PASSED_BY), ..Self::ANY },
        }
    }

    /// The value, if it is the same on every path.
    pub fn certain(self) -> Option<f64> {
        (self.least == self.greatest).then_some(self.least)
    }

    pub fn of(operation: Operation<Self>) -> Self {
        match operation {
            Operation::Input(_) => Self::ANY,
            Operation::Unary(Unary::Abs, _) => Self { least: 0.0, ..Self::ANY },
            Operation::Unary(increasing, x) => Self::around(x.ends().map(|x| increasing.of(x))),
            Operation::Binary(Binary::Equal | Binary::Unequal, ..) => Self::FLAG,
            Operation::Binary(Binary::Divide, _, y) if y.least <= 0.0 && y.greatest >= 0.0 => {
                Self::ANY
            }
            // The rest are monotonic in each operand, so their extremes are at the corners.
            Operation::Binary(operation, x, y) => Self::around(
                x.ends().into_iter().flat_map(|x| y.ends().map(|y| operation.of(x, y))),
            ),
            Operation::Select(flag, x, y) => match flag.certain() {
                Some(flag) => [y, x][usize::from(flag != 0.0)],
                None => Self::around(x.ends().into_iter().chain(y.ends())),
            },
        }
    }

    fn ends(self) -> [f64; 2] {
        [self.least, self.greatest]
    }

    fn around(numbers: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY };
        numbers.into_iter().fold(empty, |range, number| match number.is_nan() {
            true => Self::ANY,
            false => Self { least: range.least.min(number), greatest: range.greatest.max(number) },
        })
    }
}
