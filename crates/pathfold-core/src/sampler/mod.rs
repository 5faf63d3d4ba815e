//! Where noise comes from.

use crate::Row;
use crate::random::{Generator, Streams};

/// A source of standard normals, addressed by block.
#[derive(Debug, Clone)]
pub struct Sampler {
    pub(crate) streams: Streams,
}

impl Sampler {
    pub fn pseudo(streams: Streams) -> Self {
        Self { streams }
    }

    pub(crate) fn fill(&self, _block: u64, generator: &mut Generator, noise: &mut [Row]) {
        generator.fill_normal(noise);
    }
}
