//! The steps of a compiled script. Constants are folded by the same code that runs on rows, so that a
//! date gives the same bits whether it is past or to come.

pub use pathfold_kernels::arithmetic::{Binary, Unary};
use pathfold_kernels::math::select;

/// Stands for the level in place of an asset's number.
pub const LEVEL: usize = usize::MAX;

/// One step of a compiled script, on operands of type `T`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation<T> {
    /// An asset's price on the current date.
    Price(usize),
    /// Its low (side 0) or its high (side 1) since the date before.
    Extreme {
        side: usize,
        asset: usize,
    },
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The second where the first is not 0, and elsewhere the third.
    Select(T, T, T),
}

impl<T: Copy> Operation<T> {
    pub fn operands(self) -> impl Iterator<Item = T> {
        let operands = match self {
            Self::Price(_) | Self::Extreme { .. } => [None; 3],
            Self::Unary(_, x) => [Some(x), None, None],
            Self::Binary(_, x, y) => [Some(x), Some(y), None],
            Self::Select(condition, x, y) => [condition, x, y].map(Some),
        };
        operands.into_iter().flatten()
    }

    #[inline(always)]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Operation<U> {
        match self {
            Self::Price(asset) => Operation::Price(asset),
            Self::Extreme { side, asset } => Operation::Extreme { side, asset },
            Self::Unary(operation, x) => Operation::Unary(operation, f(x)),
            Self::Binary(operation, x, y) => Operation::Binary(operation, f(x), f(y)),
            Self::Select(condition, x, y) => Operation::Select(f(condition), f(x), f(y)),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Binary(operation, ..) if operation.is_comparison())
    }
}

impl Operation<f64> {
    /// The result on a path that stays at these prices.
    pub fn at(self, prices: &[f64]) -> f64 {
        match self {
            Self::Price(asset) | Self::Extreme { asset, .. } => prices[asset],
            Self::Unary(operation, x) => operation.of(x),
            Self::Binary(operation, x, y) => operation.of(x, y),
            Self::Select(condition, x, y) => select(condition != 0.0, x, y),
        }
    }
}
