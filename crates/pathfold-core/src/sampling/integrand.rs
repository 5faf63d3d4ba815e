//! What the engine averages: a function of standard normals.

pub use super::sampler::BlockStream;
use super::sampler::Noise;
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

/// One thread's working state for evaluating an integrand.
///
/// Work that claims share is done once, in `load`. Each claim's values are then computed and summed
/// while they are still in the L1 cache.
pub trait Evaluator: Send {
    /// Takes a block's noise.
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream);

    /// Draws a block's noise from `source` and takes it. `room` has a row for each normal.
    fn draw(&mut self, source: &Noise, stream: &mut BlockStream, room: &mut [Row]) {
        source.fill(stream, room);
        self.load(room, stream);
    }

    /// A claim's rows on the block last loaded. They must not depend on the other claims.
    fn values(&mut self, claim: usize, out: &mut [Row]);
}
