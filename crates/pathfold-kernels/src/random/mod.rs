//! Pseudo-random numbers: xoshiro256++ (Blackman and Vigna) on jump streams.

mod gamma;
mod generator;
mod jump;
mod normal;
mod poisson;

pub use gamma::Gamma;
pub use generator::{Generator, LANES, unit_interval};
pub use poisson::Poisson;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// What random numbers are for. Each purpose is a whole number of long jumps from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The paths that make the price.
    Pricing,
    /// The paths on which an exercise policy is fitted.
    Training,
    /// Trial paths that choose a technique or tune one.
    Pilot,
    /// The nested paths of the dual bound.
    Dual,
    /// The paths on which a second policy is fitted, to check the first.
    Rival,
    /// The paths on which the `Training` and `Rival` policies are compared.
    Audit,
}

/// The streams of one seed and purpose, one for each lane of each block number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Streams {
    seed: u64,
    long_jumps: u64,
}

impl Streams {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self { seed, long_jumps: purpose as u64 }
    }

    /// The `index`th set of streams for this purpose, such as a date's or a level's.
    pub fn part(self, index: usize) -> Self {
        Self { long_jumps: self.long_jumps + ((index as u64) << 8), ..self }
    }

    /// A generator apart from those of all paths, for the keys that scramble sample points.
    pub fn aside(self) -> Generator {
        self.at(1 << 60)
    }

    /// The generator of the chunk that starts at this block. Lane l starts 8 * block + l jumps into the stream.
    pub fn at(self, block: u64) -> Generator {
        Generator::new(jump::fan_out(self.first_lane(block)))
    }

    /// The generators of this block and of each later one, in fewer jumps than calling [`at`](Self::at) for each.
    pub fn each_from(self, block: u64) -> impl Iterator<Item = Generator> {
        let next = |&state: &_| Some(jump::ahead(state, LANES as u128));
        std::iter::successors(Some(self.first_lane(block)), next)
            .map(|state| Generator::new(jump::fan_out(state)))
    }

    fn first_lane(self, block: u64) -> jump::State {
        let bytes = Xoshiro256PlusPlus::seed_from_u64(self.seed).state();
        let (words, _) = bytes.as_chunks();
        let origin = std::array::from_fn(|word| u64::from_le_bytes(words[word]));
        // A long jump is 2^64 jumps.
        jump::ahead(origin, u128::from(self.long_jumps) << 64 | u128::from(block * LANES as u64))
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    fn assert_lanes_follow(mut generator: Generator, mut stream: Xoshiro256PlusPlus) {
        let blocks = [generator.words(), generator.words()];
        for lane in 0..LANES {
            let mut expected = stream.clone();
            for &word in blocks.iter().flat_map(|block| block.iter().skip(lane).step_by(LANES)) {
                assert_eq!(word, expected.next_u64(), "lane {lane}");
            }
            stream.jump();
        }
    }

    #[test]
    fn lanes_are_the_jumped_streams_of_rand_xoshiro() {
        for (seed, block) in [(0, 0), (0, 1), (7, 37), (u64::MAX, 9_001)] {
            let mut stream = Xoshiro256PlusPlus::seed_from_u64(seed);
            (0..8 * block).for_each(|_| stream.jump());
            assert_lanes_follow(Streams::new(seed, Purpose::Pricing).at(block), stream);
        }
    }

    #[test]
    fn purposes_and_parts_are_long_jumps_apart() {
        let mut stream = Xoshiro256PlusPlus::seed_from_u64(3);
        (0..1 + 256 * 5).for_each(|_| stream.long_jump());
        (0..16).for_each(|_| stream.jump());
        let streams = Streams::new(3, Purpose::Training).part(5);
        assert_lanes_follow(streams.at(2), stream.clone());
        assert_lanes_follow(streams.each_from(0).nth(2).unwrap(), stream);
    }
}
