//! What the engine averages: a function of standard normals.

use pathfold_kernels::random::Generator;

use crate::Row;
use crate::stats::Shape;

/// A map from noise to rows of values, for one or more claims. It is immutable and shared.
pub trait Integrand: Send + Sync {
    /// How many standard normals a path takes.
    fn dimension(&self) -> usize;

    /// One for each claim.
    fn shapes(&self) -> &[Shape];

    /// Makes one worker's scratch space.
    fn evaluator(&self) -> Box<dyn Evaluator + '_>;
}

/// Where a chunk has got to.
pub struct BlockStream {
    pub block: u64,
    /// For integrands that draw more numbers for themselves.
    pub generator: Generator,
}

/// An integrand at work on one thread.
///
/// The work that claims share is done once, in `load`. Each claim's values are then made and
/// summed while they are in the nearest cache.
pub trait Evaluator: Send {
    /// Takes a block's noise.
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream);

    /// A claim's rows on the block last loaded. They must not depend on the other claims.
    fn values(&mut self, claim: usize, out: &mut [Row]);
}
