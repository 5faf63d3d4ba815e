//! Where noise comes from.

mod directions;
mod reflection;
mod scrambled;

use pathfold_kernels::random::{Generator, Streams};
pub use reflection::Reflection;
pub use scrambled::MAX_REPLICATED_SAMPLES;
use scrambled::Scrambled;

use crate::Precision;
use crate::{Row, keywords};

keywords! {
    /// Where the points come from.
    ///
    /// All but `Pseudo` spread their points evenly, so the points are not independent. They run 32
    /// independent replicates of a power of two points each, and the error comes from those.
    #[non_exhaustive]
    pub enum Sampler {
        /// Independent pseudo-random numbers.
        Pseudo = "pseudo",
        /// Scrambled Sobol points.
        Sobol = "sobol",
        /// One point in each stratum of the direction that moves the level most.
        Stratified = "stratified",
        /// One point in each stratum of every coordinate.
        LatinHypercube = "latin_hypercube",
    }
}

/// The current block of a chunk, and its random number stream.
pub struct BlockStream {
    pub block: u64,
    /// For integrands that draw more numbers for themselves.
    pub generator: Generator,
}

/// Standard normals, addressed by block.
pub struct Noise {
    pub(crate) streams: Streams,
    /// Quasi-random points for the leading rows. The remaining rows are pseudo-random.
    scrambled: Option<Scrambled>,
    reflection: Option<Reflection>,
    precision: Precision,
}

impl Noise {
    pub fn new(sampler: Sampler, dimension: usize, streams: Streams) -> Self {
        let scrambled = match sampler {
            Sampler::Pseudo => None,
            Sampler::Sobol => Some(Scrambled::sobol(dimension, streams)),
            Sampler::Stratified => Some(Scrambled::sobol(dimension.min(1), streams)),
            Sampler::LatinHypercube => Some(Scrambled::latin_hypercube(dimension, streams)),
        };
        Self { streams, scrambled, reflection: None, precision: Precision::Double }
    }

    pub fn pseudo(streams: Streams) -> Self {
        Self::new(Sampler::Pseudo, 0, streams)
    }

    pub fn in_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Reflects the points so that their first coordinate, the most uniform, lies along a chosen direction.
    pub fn reflected(self, reflection: Option<Reflection>) -> Self {
        Self { reflection, ..self }
    }

    /// Whether path i belongs to replicate i mod 32, rather than being independent of all others.
    pub fn is_replicated(&self) -> bool {
        self.scrambled.is_some()
    }

    /// Whether filling a block's rows a few at a time gives the same numbers as filling them at once.
    pub(crate) fn is_sequential(&self) -> bool {
        self.scrambled.is_none() && self.reflection.is_none()
    }

    pub(crate) fn fill(
        &self,
        &mut BlockStream { block, ref mut generator }: &mut BlockStream,
        noise: &mut [Row],
    ) {
        let filled =
            self.scrambled.as_ref().map_or(0, |points| points.fill(block, self.precision, noise));
        self.precision.fill_normal(generator, &mut noise[filled..]);
        if let Some(reflection) = &self.reflection {
            reflection.apply(noise);
        }
    }
}
