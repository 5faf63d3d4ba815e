//! A chunk's random stream, as `rand` expects one.

use std::convert::Infallible;

use pathfold_kernels::random::Generator;

/// The random numbers of an [`Expectation`](crate::Expectation). It is a [`rand::Rng`], so it can
/// draw from any distribution of [`rand_distr`].
#[derive(Debug)]
pub struct Draws {
    generator: Generator,
    /// Buffered random words: those of the current draw, and those not used yet.
    words: Vec<u64>,
    start: usize,
    next: usize,
    furthest: usize,
    flipped_bits: u64,
}

impl Draws {
    /// The bits that an antithetic draw flips: those that make a uniform, and a ziggurat normal's sign
    /// and size. The low byte, which picks the ziggurat's layer, is kept.
    const MIRROR: u64 = !0xff;

    pub(crate) fn lend(generator: &mut Generator, work: impl FnOnce(&mut Self)) {
        let mut draws = Self {
            generator: generator.clone(),
            words: Vec::new(),
            start: 0,
            next: 0,
            furthest: 0,
            flipped_bits: 0,
        };
        work(&mut draws);
        *generator = draws.generator;
    }

    /// Starts a fresh draw, or the mirror image of the last.
    pub(crate) fn begin(&mut self, is_mirror: bool) {
        self.furthest = self.furthest.max(self.next);
        if !is_mirror {
            self.start = self.furthest;
        }
        (self.next, self.flipped_bits) = (self.start, if is_mirror { Self::MIRROR } else { 0 });
    }

    #[cold]
    fn refill(&mut self) {
        self.words.drain(..self.start);
        (self.next, self.furthest, self.start) =
            (self.next - self.start, self.furthest - self.start, 0);
        self.words.extend(self.generator.words());
    }
}

impl rand::TryRng for Draws {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.next == self.words.len() {
            self.refill();
        }
        self.next += 1;
        Ok(self.words[self.next - 1] ^ self.flipped_bits)
    }

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.try_next_u64()? >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for part in bytes.chunks_mut(8) {
            part.copy_from_slice(&self.try_next_u64()?.to_le_bytes()[..part.len()]);
        }
        Ok(())
    }
}
