//! The map from noise to the values of claims, through a model.

use std::sync::Arc;

use super::recorder::{Record, Recorder};
use super::{Grid, Observations, Schedule};
use crate::check::MAX_DIMENSION;
use crate::integrand::{Evaluator, Integrand, Shape, Turn};
use crate::model::{Dynamics, Layout, Scheme, Stepper};
use crate::row::rows;
use crate::technique::{Withheld, Withholding};
use crate::{Error, Payoff, Result, Row};

/// Rows of values computed from observations. A payoff is the case of one row.
pub trait Quantity: Send + Sync {
    fn rows(&self) -> usize;

    fn scratch_rows(&self) -> usize {
        0
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]);
}

/// A quantity with the schedule that it reads.
#[derive(Clone)]
pub struct Term {
    pub schedule: Schedule,
    source: Source,
}

/// A payoff is called directly. Through a wrapper, a ladder of strikes is measurably slower.
#[derive(Clone)]
enum Source {
    Payoff(Arc<dyn Payoff>),
    Quantity(Arc<dyn Quantity>),
}

impl Term {
    pub fn payoff(schedule: Schedule, payoff: Arc<dyn Payoff>) -> Self {
        Self { schedule, source: Source::Payoff(payoff) }
    }

    pub fn quantity(schedule: Schedule, quantity: Arc<dyn Quantity>) -> Self {
        Self { schedule, source: Source::Quantity(quantity) }
    }
}

/// What one job wants from a simulation: the rows of its terms, one after another.
#[derive(Clone)]
pub struct Claim {
    pub terms: Vec<Term>,
    pub shape: Shape,
}

/// One model on one grid, serving any number of claims.
pub struct Simulation {
    stepper: Box<dyn Stepper>,
    steps: usize,
    /// How many rows of noise, after the model's, are for the payoffs.
    draws: usize,
    /// One for each distinct schedule.
    recorders: Vec<Recorder>,
    /// Every claim's terms, each with the number of its recorder.
    terms: Vec<(Source, usize)>,
    /// Where each claim's terms start, and where the last one's end.
    starts: Vec<usize>,
    shapes: Vec<Shape>,
}

impl Simulation {
    /// Every date of every claim must be on the grid, and all claims or none must have draws.
    pub fn new<'a>(
        model: &dyn Dynamics,
        scheme: Scheme,
        grid: &Grid,
        withholding: Option<&Withholding>,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<Self> {
        check_dimension(grid.steps(), model.assets())?;
        let mut schedules: Vec<&Schedule> = Vec::new();
        let (mut terms, mut starts, mut shapes) = (Vec::new(), vec![0], Vec::new());
        for claim in claims {
            for Term { schedule, source } in &claim.terms {
                let known = schedules.iter().rposition(|&known| known == schedule);
                terms.push((source.clone(), known.unwrap_or(schedules.len())));
                schedules.extend(known.is_none().then_some(schedule));
            }
            starts.push(terms.len());
            shapes.push(claim.shape.clone());
        }
        let (mut stepper, steps) = (model.stepper(scheme, grid)?, grid.steps());
        if let Some(withholding) = withholding {
            stepper = Box::new(Withheld::new(stepper, withholding, grid));
        }
        let has_draws = schedules.iter().any(|schedule| schedule.has_draws);
        check_dimension(steps, stepper.layout().factors + usize::from(has_draws))?;
        let recorders = schedules
            .iter()
            .map(|schedule| Recorder::new(schedule, model, stepper.layout(), grid))
            .collect::<Result<_>>()?;
        Ok(Self {
            stepper,
            steps,
            draws: if has_draws { steps } else { 0 },
            recorders,
            terms,
            starts,
            shapes,
        })
    }

    /// How many normals the model takes on each step. They come first in the noise.
    pub fn factors(&self) -> usize {
        self.stepper.layout().factors
    }
}

/// Refuses a path whose noise would take too much memory.
pub fn check_dimension(steps: usize, factors: usize) -> Result<()> {
    if steps * factors <= MAX_DIMENSION {
        return Ok(());
    }
    let reason = format!(
        "{steps} steps of {factors} random numbers each are more than the {MAX_DIMENSION} that a path \
         may have; use fewer steps, fixings, monitoring or exercise dates, or fewer assets"
    );
    Err(Error::invalid("method.steps", reason))
}

impl Integrand for Simulation {
    fn dimension(&self) -> usize {
        self.steps * self.stepper.layout().factors + self.draws
    }

    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let layout = self.stepper.layout();
        let needs_prices = self.recorders.iter().any(Recorder::needs_prices);
        let scratch = self.terms.iter().map(|(source, _)| match source {
            Source::Payoff(_) => 0,
            Source::Quantity(quantity) => quantity.scratch_rows(),
        });
        let scratch =
            scratch.chain(self.recorders.iter().map(|recorder| recorder.scratch_rows(layout)));
        Box::new(Simulator {
            draws: rows(self.draws),
            block: 0,
            simulation: self,
            layout,
            state: rows(layout.state_rows),
            scratch: rows(scratch.fold(layout.scratch_rows, usize::max)),
            prices: rows(if needs_prices { layout.assets() } else { 0 }),
            records: self.recorders.iter().map(|recorder| recorder.new_record(layout)).collect(),
        })
    }
}

struct Simulator<'a> {
    simulation: &'a Simulation,
    layout: &'a Layout,
    state: Vec<Row>,
    scratch: Vec<Row>,
    prices: Vec<Row>,
    draws: Vec<Row>,
    block: u64,
    records: Vec<Record>,
}

impl Simulator<'_> {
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
