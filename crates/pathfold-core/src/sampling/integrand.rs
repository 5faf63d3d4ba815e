//! What the engine averages: a function of standard normals.

use pathfold_kernels::random::Generator;

use crate::Row;
use crate::stats::Shape;

/// A map from noise to rows of values, for one or more claims. Immutable, and shared between threads.
pub trait Integrand: Send + Sync {
    /// How many standard normals a path takes.
    fn dimension(&self) -> usize;

    /// The meaning of the output rows, one shape for each claim.
    fn shapes(&self) -> &[Shape];

    /// Makes one worker's scratch space.
    fn evaluator(&self) -> Box<dyn Evaluator + '_>;
}

/// The current block of a chunk, and its random number stream.
pub struct BlockStream {
    pub block: u64,
    /// For integrands that draw more numbers for themselves.
    pub generator: Generator,
}

/// One thread's working state for evaluating an integrand.
///
/// Work that claims share is done once, in `load`. Each claim's values are then computed and summed
/// while they are still in the L1 cache.
pub trait Evaluator: Send {
    /// Takes a block's noise.
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream);

    /// A claim's rows on the block last loaded. They must not depend on the other claims.
    fn values(&mut self, claim: usize, out: &mut [Row]);
}
