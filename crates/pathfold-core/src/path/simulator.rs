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
        let Simulation { stepper, steps, .. } = self.simulation;
        let factors = self.layout.factors;
        self.block = turn.block;
        self.records.iter_mut().for_each(Record::rewind);
        self.draws.clone_from_slice(&noise[steps * factors..]);
        stepper.start(&mut self.state);
        self.observe(0);
        for step in 0..*steps {
            stepper.advance(
                step,
                &noise[step * factors..][..factors],
                &mut self.state,
                &mut self.scratch,
            );
            self.observe(step + 1);
        }
    }

    fn values(&mut self, claim: usize, mut out: &mut [Row]) {
        let Simulation { recorders, terms, starts, .. } = self.simulation;
        for &(ref source, index) in &terms[starts[claim]..starts[claim + 1]] {
            let seen = Observations {
                layout: self.layout,
                recorder: &recorders[index],
                record: &self.records[index],
                draws: &self.draws,
                discounts: &recorders[index].discounts,
                block: self.block,
                final_state: &self.state,
            };
            let filled = match source {
                Source::Payoff(payoff) => {
                    payoff.value(&seen, &mut out[0]);
                    1
                }
                Source::Quantity(quantity) => {
                    quantity.values(&seen, &mut out[..quantity.rows()], &mut self.scratch);
                    quantity.rows()
                }
            };
            out = &mut out[filled..];
        }
    }
}
