//! The simulation loop: noise in, moments out.

pub mod driver;
pub mod integrand;
pub mod memory;
pub mod parts;
pub mod sampler;
pub mod stop;

mod monitor;

use std::ops::Range;

use driver::{Chunk, Chunks, Driver, PerThread};
use integrand::{BlockStream, Evaluator, Integrand};
use memory::Reservation;
pub use monitor::{Monitor, Progress};
use pathfold_kernels::row::rows;
use sampler::Noise;
use stop::Stop;

use crate::stats::{Moments, Summary, widest};
use crate::{BLOCK, Result, Row};

/// A callback that supplies the moments of an integrand's only claim in place of local sampling. Its
/// arguments are the range of samples, their number of chunks, and empty moments of the right shape.
pub type Delegate<'a> = &'a (dyn Fn(Range<u64>, usize, Moments) -> Result<Moments> + Sync);

/// An integrand with the noise that it is to be averaged over.
pub struct Experiment {
    pub noise: Noise,
    pub integrand: Box<dyn Integrand>,
    /// See [`Sampling::costing`].
    pub extra_cost: usize,
}

impl Experiment {
    pub fn sampling<'a>(&'a self, driver: &'a Driver) -> Sampling<'a> {
        Sampling::new(driver, &*self.integrand, &self.noise).costing(self.extra_cost)
    }
}

/// An integrand being averaged. More samples can be added at any time.
pub struct Sampling<'a> {
    driver: &'a Driver,
    integrand: &'a dyn Integrand,
    source: &'a Noise,
    workers: PerThread<Worker<'a>>,
    delegate: Option<Delegate<'a>>,
    /// The rows of work in a path, besides its noise.
    extra_cost: usize,
    samples: u64,
    /// The claims that take part in further samples.
    active: Vec<usize>,
    moments: Vec<Option<Moments>>,
}

struct Worker<'a> {
    evaluator: Box<dyn Evaluator + 'a>,
    noise: Vec<Row>,
    values: Vec<Row>,
}

impl<'a> Sampling<'a> {
    pub fn new(driver: &'a Driver, integrand: &'a dyn Integrand, source: &'a Noise) -> Self {
        let claims = integrand.shapes().len();
        let (active, moments) = ((0..claims).collect(), vec![None; claims]);
        Self {
            driver,
            integrand,
            source,
            workers: PerThread::default(),
            delegate: None,
            extra_cost: 0,
            samples: 0,
            active,
            moments,
        }
    }

    /// Hands all later sampling to the delegate, if there is one.
    pub fn delegating(self, delegate: Option<Delegate<'a>>) -> Self {
        Self { delegate, ..self }
    }

    /// Declares `extra_cost` rows of work per block beyond the noise's dimension, which makes the chunks shorter.
    pub fn costing(self, extra_cost: usize) -> Self {
        Self { extra_cost, ..self }
    }

    /// Samples each claim until `stop` says so.
    pub fn run(mut self, stop: Stop) -> Result<Vec<Result<Summary>>> {
        let is_replicated = self.source.is_replicated();
        let mut outcomes = vec![None; self.moments.len()];
        let mut last_errors = vec![f64::INFINITY; self.moments.len()];
        let (mut foreseen, cost) =
            (0, (self.integrand.dimension() + self.extra_cost).max(1) as u64);
        while !self.active.is_empty() {
            let next = stop.next_round(self.samples, is_replicated);
            // Report the likely work of later rounds too, so that the monitor can estimate the time left.
            let error = self.active.iter().map(|&claim| last_errors[claim]).fold(0.0, f64::max);
            let later =
                stop.likely_samples(self.samples, error, is_replicated).saturating_sub(next);
            let work = later.saturating_mul(cost);
            self.driver.monitor.replan(std::mem::replace(&mut foreseen, work), work);
            self.extend_to(next)?;
            for &claim in &self.active {
                match self.summary(claim) {
                    Ok(summary)
                        if !stop.is_over(&summary, is_replicated.then_some(last_errors[claim])) =>
                    {
                        last_errors[claim] = summary.mean.std_error
                    }
                    outcome => outcomes[claim] = Some(outcome),
                }
            }
            self.active.retain(|&claim| outcomes[claim].is_none());
        }
        self.driver.monitor.replan(foreseen, 0);
        Ok(outcomes.into_iter().flatten().collect())
    }

    /// Brings the active claims up to this many samples. Only the last call may end inside a block.
    pub fn extend_to(&mut self, samples: u64) -> Result<()> {
        let chunks = self.chunks(self.samples..samples);
        let added = match self.delegate {
            Some(delegate) => {
                vec![delegate(self.samples..samples, chunks.count(), self.no_moments(0))?]
            }
            None => self.sum(chunks)?,
        };
        for (&claim, added) in self.active.iter().zip(added) {
            match &mut self.moments[claim] {
                Some(moments) => moments.merge(&added),
                none => *none = Some(added),
            }
        }
        self.samples = samples;
        Ok(())
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// A claim's statistics over the samples so far. Panics if there are none.
    pub fn summary(&self, claim: usize) -> Result<Summary> {
        let moments = self.moments[claim].as_ref().expect("a summary follows `extend_to`");
        Summary::of(moments, &self.integrand.shapes()[claim], self.source.is_replicated())
    }

    /// Fills `out` with the only claim's rows, path after path, instead of averaging them.
    pub fn collect(self, out: &mut [f64]) -> Result<()> {
        let width = self.integrand.shapes()[0].rows();
        let chunks = self.chunks(0..(out.len() / width) as u64);
        self.check_memory(chunks)?;
        let mut parts: Vec<&mut [f64]> =
            out.chunks_mut(chunks.get(0).paths as usize * width).collect();
        let leaf = |chunk, part: &mut &mut [f64]| {
            let mut blocks = part.chunks_mut(BLOCK * width);
            self.run_chunk(chunk, |_, values, _| {
                for (p, path) in blocks.next().unwrap_or_default().chunks_mut(width).enumerate() {
                    path.iter_mut().zip(&*values).for_each(|(number, row)| *number = row[p]);
                }
            })
        };
        self.driver.fold_states(chunks, &mut parts, leaf, |(), ()| ())
    }

    pub fn chunks(&self, samples: Range<u64>) -> Chunks {
        Chunks::new(samples.start, samples.end, self.integrand.dimension() + self.extra_cost)
    }

    /// Each active claim's moments over these chunks.
    pub fn sum(&self, chunks: Chunks) -> Result<Vec<Moments>> {
        if self.samples == 0 {
            self.check_memory(chunks)?;
        }
        // Recycle the moments after a merge. With many claims, allocating them is a tenth of the work.
        let spares = PerThread::<Vec<Vec<Moments>>>::default();
        let blank = || self.active.iter().map(|&claim| self.no_moments(claim)).collect();
        let leaf = |chunk| {
            let mut moments = spares.with(Vec::new, Vec::pop).unwrap_or_else(blank);
            self.run_chunk(chunk, |index, values, paths| moments[index].add(values, paths))?;
            Ok(moments)
        };
        let merge = |mut earlier: Vec<Moments>, mut later: Vec<Moments>| {
            for (earlier, later) in earlier.iter_mut().zip(&mut later) {
                earlier.merge(later);
                later.clear();
            }
            spares.with(Vec::new, |spares| spares.push(later));
            earlier
        };
        self.driver.fold(chunks, leaf, merge)
    }

    /// Each thread holds a block of noise, and typically as much again in recorded paths.
    fn check_memory(&self, chunks: Chunks) -> Result<()> {
        let workers = self.workers.threads().min(chunks.count());
        let bytes = workers * 2 * self.integrand.dimension() * size_of::<Row>();
        Reservation::new(bytes as u64, "method.steps", "paths this long, on all threads,").map(drop)
    }

    fn no_moments(&self, claim: usize) -> Moments {
        let shape = &self.integrand.shapes()[claim];
        Moments::new(shape.rows(), 1 + shape.controls.len())
    }

    /// Calls `take` for each block and active claim, with the claim's index in `active`, its rows and the path count.
    fn run_chunk(
        &self,
        chunk: Chunk,
        mut take: impl FnMut(usize, &mut [Row], usize),
    ) -> Result<()> {
        let shapes = self.integrand.shapes();
        let new_worker = || Worker {
            evaluator: self.integrand.evaluator(),
            noise: rows(self.integrand.dimension()),
            values: rows(widest(shapes)),
        };
        let widths: Vec<usize> = self.active.iter().map(|&claim| shapes[claim].rows()).collect();
        self.workers.with(new_worker, |Worker { evaluator, noise, values }| {
            let mut stream =
                BlockStream { block: 0, generator: self.source.streams.at(chunk.first_block) };
            for (block, paths) in chunk.blocks() {
                self.driver.check_cancelled()?;
                stream.block = block;
                evaluator.draw(self.source, &mut stream, noise);
                for (index, (&claim, &width)) in self.active.iter().zip(&widths).enumerate() {
                    let values = &mut values[..width];
                    evaluator.values(claim, values);
                    take(index, values, paths);
                }
            }
            Ok(())
        })
    }
}
