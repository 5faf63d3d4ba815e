//! A simulation at work on one thread.

use super::claim::Source;
use super::recorder::{Record, Recorder};
use super::{Observations, Simulation};
use crate::Row;
use crate::integrand::{Evaluator, Turn};
use crate::model::Layout;
use crate::row::rows;

pub struct Simulator<'a> {
    simulation: &'a Simulation,
    layout: &'a Layout,
    state: Vec<Row>,
    /// The state before the last step, when that is to be taken several times.
    saved: Vec<Row>,
    scratch: Vec<Row>,
    prices: Vec<Row>,
    draws: Vec<Row>,
    block: u64,
    records: Vec<Record>,
}

impl<'a> Simulator<'a> {
    pub fn new(simulation: &'a Simulation) -> Self {
        let layout = simulation.stepper.layout();
        let needs_prices = simulation.recorders.iter().any(Recorder::needs_prices);
        Self {
            simulation,
            layout,
            state: rows(layout.state_rows),
            scratch: rows(simulation.scratch_rows),
            prices: rows(if needs_prices { layout.assets() } else { 0 }),
            draws: rows(simulation.draws),
            block: 0,
            saved: Vec::new(),
            records: simulation
                .recorders
                .iter()
                .map(|recorder| recorder.new_record(layout))
                .collect(),
        }
    }

    /// Goes over to a simulation of the same claims under a model of the same kind.
    pub fn switch_to(&mut self, simulation: &'a Simulation) {
        (self.simulation, self.layout) = (simulation, simulation.stepper.layout());
        self.scratch.resize(self.scratch.len().max(simulation.scratch_rows), Row::ZERO);
    }

    /// What a recorder has seen of the block.
    #[inline]
    pub fn observations(&self, index: usize) -> Observations<'_> {
        let recorder = &self.simulation.recorders[index];
        Observations {
            layout: self.layout,
            recorder,
            record: &self.records[index],
            draws: &self.draws,
            discounts: &recorder.discounts,
            block: self.block,
            final_state: &self.state,
        }
    }

    /// The first record's points, and the variances of the steps between them.
    pub fn bridges_mut(&mut self) -> (&mut [Row], &mut [Row]) {
        let Record { levels, log_levels, variances, .. } = &mut self.records[0];
        (if levels.is_empty() { log_levels } else { levels }, &mut variances[1..])
    }

    /// For claims that observe nothing but the end of the grid.
    pub fn load_all_but_last_step(&mut self, noise: &[Row]) {
        self.run(noise, self.simulation.steps - 1);
        self.saved.clone_from(&self.state);
    }

    /// Finishes the block anew, and gives its state.
    pub fn take_last_step(&mut self, noise: &[Row]) -> &[Row] {
        self.state.clone_from(&self.saved);
        self.records.iter_mut().for_each(Record::rewind);
        self.advance(self.simulation.steps - 1, noise);
        &self.state
    }

    fn run(&mut self, noise: &[Row], steps: usize) {
        let factors = self.layout.factors;
        self.records.iter_mut().for_each(Record::rewind);
        self.simulation.stepper.start(&mut self.state);
        self.observe(0);
        (0..steps).for_each(|step| self.advance(step, &noise[step * factors..][..factors]));
    }

    fn advance(&mut self, step: usize, noise: &[Row]) {
        self.simulation.stepper.advance(step, noise, &mut self.state, &mut self.scratch);
        self.observe(step + 1);
    }

    fn observe(&mut self, position: usize) {
        let mut has_prices = false;
        for (recorder, record) in self.simulation.recorders.iter().zip(&mut self.records) {
            if recorder.is_due(record, position) {
                if !has_prices && recorder.needs_prices() {
                    self.layout.prices(&self.state, &mut self.prices);
                    has_prices = true;
                }
                recorder.record(
                    &*self.simulation.stepper,
                    &self.state,
                    &self.prices,
                    &mut self.scratch,
                    record,
                );
            }
        }
    }
}

impl Evaluator for Simulator<'_> {
    fn load(&mut self, noise: &[Row], turn: &mut Turn) {
        let steps = self.simulation.steps;
        self.block = turn.block;
        self.draws.clone_from_slice(&noise[steps * self.layout.factors..]);
        self.run(noise, steps);
    }

    fn values(&mut self, claim: usize, mut out: &mut [Row]) {
        let Simulation { terms, starts, .. } = self.simulation;
        for &(ref source, index) in &terms[starts[claim]..starts[claim + 1]] {
            let filled = match source {
                Source::Payoff(payoff) => {
                    payoff.value(&self.observations(index), &mut out[0]);
                    1
                }
                Source::Quantity(quantity) => {
                    let (mut scratch, rows) = (std::mem::take(&mut self.scratch), quantity.rows());
                    quantity.values(&self.observations(index), &mut out[..rows], &mut scratch);
                    self.scratch = scratch;
                    rows
                }
            };
            out = &mut out[filled..];
        }
    }
}
