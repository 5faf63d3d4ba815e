//! One thread's working state for running a simulation.

use pathfold_kernels::row::{rows, take};

use super::stepwise::StepwiseRun;
use super::{BoundPart, Simulation, Valuer};
use crate::Row;
use crate::model::Layout;
use crate::path::{Observations, PathBlock, Record, Recorder};
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::sampling::sampler::Noise;

pub struct Simulator<'a> {
    simulation: &'a Simulation,
    layout: &'a Layout,
    paths: PathBlock,
    /// The paths before the last step, when that is to be taken several times.
    saved: PathBlock,
    scratch: Vec<Row>,
    prices: Vec<Row>,
    /// The tail of the block's noise: the contracts' draws, or all the noise if some part reads it.
    noise: Vec<Row>,
    block: u64,
    records: Vec<Record>,
    /// One for each of the simulation's stepwise contracts.
    runs: Vec<StepwiseRun>,
}

/// A block's state at each observed step, shared by simulations that differ only in their spots.
#[derive(Default)]
pub struct CachedPaths {
    /// Entries past `length` are stale, and kept only to reuse their allocations.
    states: Vec<PathBlock>,
    length: usize,
}

impl CachedPaths {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    fn push(&mut self, paths: &PathBlock) {
        self.states.resize_with(self.states.len().max(self.length + 1), PathBlock::default);
        self.states[self.length].clone_from(paths);
        self.length += 1;
    }
}

impl<'a> Simulator<'a> {
    pub fn new(simulation: &'a Simulation) -> Self {
        let layout = simulation.stepper.layout();
        let needs_prices = simulation.recorders.iter().any(Recorder::needs_prices);
        Self {
            simulation,
            layout,
            paths: PathBlock::new(&*simulation.stepper),
            scratch: rows(simulation.scratch_rows),
            prices: rows(if needs_prices { layout.assets() } else { 0 }),
            noise: rows(if simulation.keeps_noise {
                simulation.dimension()
            } else {
                simulation.draws
            }),
            block: 0,
            runs: simulation
                .stepwise
                .iter()
                .map(|(contract, _)| StepwiseRun::new(contract.clone()))
                .collect(),
            saved: PathBlock::default(),
            records: simulation
                .recorders
                .iter()
                .map(|recorder| recorder.new_record(layout))
                .collect(),
        }
    }

    /// Switches to a simulation of the same claims under a model of the same kind.
    pub fn switch_to(&mut self, simulation: &'a Simulation) {
        (self.simulation, self.layout) = (simulation, simulation.stepper.layout());
        self.scratch.resize(self.scratch.len().max(simulation.scratch_rows), Row::ZERO);
    }

    /// What a recorder has seen of the block.
    #[inline]
    pub fn observations(&self, index: usize) -> Observations<'_> {
        let (recorder, record) = (&self.simulation.recorders[index], &self.records[index]);
        let timeline = &recorder.timeline;
        Observations {
            layout: recorder.layout(self.layout),
            timeline,
            record,
            state: &record.state,
            prices: &record.prices,
            levels: &record.levels,
            first_date: record.first_date,
            noise: &self.noise,
            draws: &self.noise[self.noise.len() - self.simulation.draws..],
            discounts: &timeline.discounts,
            block: self.block,
            final_state: &self.paths.state,
        }
    }

    /// The first record's points, and the variances of the steps between them.
    pub fn bridges_mut(&mut self) -> (&mut [Row], &mut [Row]) {
        let Record { levels, log_levels, variances, .. } = &mut self.records[0];
        (if levels.is_empty() { log_levels } else { levels }, &mut variances[1..])
    }

    /// Steps up to the last step and saves the state. Only for claims that observe nothing but the end of the grid.
    pub fn load_all_but_last_step(&mut self, noise: &[Row]) {
        self.run(noise, self.simulation.steps - 1);
        self.saved.clone_from(&self.paths);
    }

    /// Takes the last step again from the saved state, and returns the final state.
    pub fn take_last_step(&mut self, noise: &[Row]) -> &[Row] {
        self.paths.clone_from(&self.saved);
        self.records.iter_mut().for_each(Record::rewind);
        self.step(noise);
        &self.paths.state
    }

    /// Loads a block by replaying the cached states. If the cache is empty, the paths are first stepped to fill it.
    pub fn load_cached(&mut self, cached: &mut CachedPaths, noise: &[Row], stream: &BlockStream) {
        self.keep(noise, stream);
        if cached.length == 0 {
            let Simulation { stepper, steps, recorders, .. } = self.simulation;
            self.paths.restart(&**stepper);
            let factors = self.layout.factors();
            for step in 0..*steps {
                if recorders.iter().any(|recorder| recorder.observes(step)) {
                    cached.push(&self.paths);
                }
                self.paths.step(&**stepper, &noise[step * factors..][..factors], &mut self.scratch);
            }
            cached.push(&self.paths);
        }
        self.rewind();
        for paths in &mut cached.states[..cached.length] {
            std::mem::swap(&mut self.paths, paths);
            self.observe();
            std::mem::swap(&mut self.paths, paths);
        }
        self.paths.clone_from(&cached.states[cached.length - 1]);
    }

    /// Keeps the block's index and the noise that the claims' parts may read.
    fn keep(&mut self, noise: &[Row], stream: &BlockStream) {
        self.block = stream.block;
        let first_kept = self.simulation.dimension() - self.noise.len();
        self.noise.clone_from_slice(&noise[first_kept..]);
    }

    fn run(&mut self, noise: &[Row], steps: usize) {
        let factors = self.layout.factors();
        self.start();
        for step in 0..steps {
            if self.has_ended() {
                break;
            }
            self.step(&noise[step * factors..][..factors]);
        }
    }

    fn start(&mut self) {
        self.rewind();
        self.paths.restart(&*self.simulation.stepper);
        self.observe();
    }

    /// Whether no claim has a path left alive.
    fn has_ended(&self) -> bool {
        !self.runs.is_empty()
            && self.runs.len() == self.simulation.parts.len()
            && self.runs.iter().all(StepwiseRun::has_ended)
    }

    fn rewind(&mut self) {
        self.records.iter_mut().for_each(Record::rewind);
        self.runs.iter_mut().for_each(StepwiseRun::restart);
    }

    fn step(&mut self, noise: &[Row]) {
        self.paths.step(&*self.simulation.stepper, noise, &mut self.scratch);
        self.observe();
    }

    /// Records the date that the paths have reached, for each schedule that has it, and runs its events.
    fn observe(&mut self) {
        let (Simulation { stepper, recorders, .. }, mut has_prices) = (self.simulation, false);
        for (number, recorder) in recorders.iter().enumerate() {
            if !recorder.is_due(&self.records[number], self.paths.position()) {
                continue;
            }
            if !has_prices && recorder.needs_prices() {
                self.layout.prices(&self.paths.state, &mut self.prices);
                has_prices = true;
            }
            let seen = [&self.paths.state[..], &self.prices];
            recorder.record(&**stepper, seen, &mut self.scratch, &mut self.records[number]);
            if !self.runs.is_empty() {
                self.run_events(number);
            }
        }
    }

    fn run_events(&mut self, recorder: usize) {
        let (mut runs, mut scratch) =
            (std::mem::take(&mut self.runs), std::mem::take(&mut self.scratch));
        let (seen, date) = (self.observations(recorder), self.records[recorder].latest_date());
        let own =
            runs.iter_mut().zip(&self.simulation.stepwise).filter(|(_, (_, own))| *own == recorder);
        own.for_each(|(run, _)| run.arrive(date, &seen, &mut scratch));
        (self.runs, self.scratch) = (runs, scratch);
    }
}

impl Evaluator for Simulator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        self.keep(noise, stream);
        self.run(noise, self.simulation.steps);
    }

    /// Draws each step's normals just before it where that gives the same ones, so that they stay in the L1 cache.
    fn draw(&mut self, source: &Noise, stream: &mut BlockStream, room: &mut [Row]) {
        if !source.is_sequential() || !self.noise.is_empty() {
            source.fill(stream, room);
            return self.load(room, stream);
        }
        self.block = stream.block;
        self.start();
        for _ in 0..self.simulation.steps {
            let noise = &mut room[..self.layout.factors()];
            // Draw even after the paths have ended, so that the next block's numbers do not depend on the claims.
            source.fill(stream, noise);
            if !self.has_ended() {
                self.step(noise);
            }
        }
    }

    fn values(&mut self, claim: usize, mut out: &mut [Row]) {
        let Simulation { parts, starts, .. } = self.simulation;
        let mut scratch = std::mem::take(&mut self.scratch);
        for part in &parts[starts[claim]..starts[claim + 1]] {
            match *part {
                BoundPart::Recorded(Valuer::Contract(ref contract), recorder) => contract.value(
                    &self.observations(recorder),
                    &mut take(&mut out, 1)[0],
                    &mut scratch,
                ),
                BoundPart::Recorded(Valuer::PathFunction(ref function), recorder) => function
                    .values(
                        &self.observations(recorder),
                        take(&mut out, function.rows()),
                        &mut scratch,
                    ),
                BoundPart::Stepwise(run) => take(&mut out, 1)[0].clone_from(&self.runs[run].value),
            }
        }
        self.scratch = scratch;
    }
}
