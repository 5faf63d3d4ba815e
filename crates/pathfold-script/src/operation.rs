//! The steps of a compiled script, and what they can read of a path.

pub use pathfold_kernels::arithmetic::{Binary, Unary};

/// A sentinel asset index that means the level.
pub const LEVEL: usize = usize::MAX;

/// One step of a compiled script, on operands of type `T`.
pub type Operation<T> = pathfold_kernels::expression::Operation<T, Observable>;

/// What a script can read on the current date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Observable {
    /// An asset's price.
    Price(usize),
    /// An asset's low (side 0) or high (side 1) since the date before.
    Extreme { side: usize, asset: usize },
}

impl Observable {
    /// The observable's value on a path that stays at these prices.
    pub fn at(self, prices: &[f64]) -> f64 {
        let (Self::Price(asset) | Self::Extreme { asset, .. }) = self;
        prices[asset]
    }
}
