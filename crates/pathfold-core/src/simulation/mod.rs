//! The map from noise to the values of claims, through a model.

mod bumped_models;
mod claim;
mod prices;
mod simulator;

pub use bumped_models::{Bumped, BumpedModel, BumpedModels};
use claim::Valuer;
pub use claim::{Claim, ClaimPart, PathFunction};
pub use prices::simulate_prices;
pub(crate) use simulator::Simulator;

use crate::Result;
use crate::model::{Layout, Stepper};
use crate::path::{PathSetup, Recorder, Schedule, check_dimension};
use crate::sampling::integrand::{Evaluator, Integrand};
use crate::stats::Shape;

/// One model on one grid, serving any number of claims.
pub struct Simulation {
    stepper: Box<dyn Stepper>,
    steps: usize,
    /// How many rows of noise, after the model's, are for the contracts.
    draws: usize,
    /// Whether a term needs the model's rows of noise too.
    keeps_noise: bool,
    /// One for each distinct schedule.
    recorders: Vec<Recorder>,
    /// Every claim's terms, each with the number of its recorder.
    terms: Vec<(Valuer, usize)>,
    /// Where each claim's terms start, and where the last one's end.
    starts: Vec<usize>,
    shapes: Vec<Shape>,
    scratch_rows: usize,
}

impl Simulation {
    /// Every date of every claim must be on the grid, and all claims or none must have draws.
    pub fn new<'a>(setup: PathSetup, claims: impl IntoIterator<Item = &'a Claim>) -> Result<Self> {
        let stepper = setup.stepper()?;
        let mut schedules: Vec<&Schedule> = Vec::new();
        let (mut terms, mut starts, mut shapes) = (Vec::new(), vec![0], Vec::new());
        for claim in claims {
            for ClaimPart { schedule, source } in &claim.terms {
                let known = schedules.iter().rposition(|&known| known == schedule);
                terms.push((source.clone(), known.unwrap_or(schedules.len())));
                schedules.extend(known.is_none().then_some(schedule));
            }
            starts.push(terms.len());
            shapes.push(claim.shape.clone());
        }
        let steps = setup.grid.steps();
        let has_draws = schedules.iter().any(|schedule| schedule.has_draws);
        check_dimension(steps, stepper.layout().factors() + usize::from(has_draws))?;
        let layout = stepper.layout();
        let recorders: Vec<Recorder> = schedules
            .iter()
            .map(|schedule| Recorder::new(schedule, setup, &*stepper))
            .collect::<Result<_>>()?;
        let by_terms = terms.iter().map(|(source, _)| source.scratch_rows());
        let scratch_rows = by_terms
            .chain(recorders.iter().map(|recorder| recorder.scratch_rows(layout)))
            .fold(layout.scratch_rows, usize::max);
        Ok(Self {
            keeps_noise: terms.iter().any(|(source, _)| matches!(source, Valuer::PathFunction(quantity) if quantity.reads_noise())),
            scratch_rows,
            stepper,
            steps,
            draws: if has_draws { steps } else { 0 },
            recorders,
            terms,
            starts,
            shapes,
        })
    }

    pub(crate) fn stepper(&self) -> &dyn Stepper {
        &*self.stepper
    }

    /// Its factors' normals come first in the noise, step by step.
    pub fn layout(&self) -> &Layout {
        self.stepper.layout()
    }
}

impl Integrand for Simulation {
    fn dimension(&self) -> usize {
        self.steps * self.stepper.layout().factors() + self.draws
    }

    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(Simulator::new(self))
    }
}
