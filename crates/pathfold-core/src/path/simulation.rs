//! The map from noise to the values of claims, through a model.

use super::claim::Source;
use super::recorder::Recorder;
use super::simulator::Simulator;
use super::{Claim, Grid, Schedule, Term};
use crate::check::MAX_DIMENSION;
use crate::integrand::{Evaluator, Integrand, Shape};
use crate::model::{Dynamics, Scheme, Stepper};
use crate::technique::{Withheld, Withholding};
use crate::{Error, Result};

/// How paths are made.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub model: &'a dyn Dynamics,
    pub scheme: Scheme,
    /// The times that payoffs know.
    pub grid: &'a Grid,
    /// The times that the model runs on. They differ only for a bumped theta.
    pub stretched: &'a Grid,
    pub withholding: Option<&'a Withholding>,
    /// Whether bridges allow for a vol that moves with the level. Multilevel's cannot: its coarse
    /// bridges must keep their law when they are cut up.
    pub has_skews: bool,
}

impl<'a> Setting<'a> {
    pub fn new(model: &'a dyn Dynamics, scheme: Scheme, grid: &'a Grid) -> Self {
        Self { model, scheme, grid, stretched: grid, withholding: None, has_skews: true }
    }

    /// The model's time for one of the payoffs' times.
    pub fn actual(&self, time: f64) -> f64 {
        let position = self.grid.position(time);
        if self.grid.times().get(position) == Some(&time) {
            self.stretched.times()[position]
        } else {
            time + self.stretched.delay()
        }
    }

    pub fn stepper(&self) -> Result<Box<dyn Stepper>> {
        check_dimension(self.grid.steps(), self.model.assets())?;
        let stepper = self.model.stepper(self.scheme, self.stretched)?;
        Ok(match self.withholding {
            Some(withholding) => Box::new(Withheld::new(stepper, withholding, self.grid)?),
            None => stepper,
        })
    }
}

/// One model on one grid, serving any number of claims.
pub struct Simulation {
    pub(super) stepper: Box<dyn Stepper>,
    pub(super) steps: usize,
    /// How many rows of noise, after the model's, are for the payoffs.
    pub(super) draws: usize,
    /// One for each distinct schedule.
    pub(super) recorders: Vec<Recorder>,
    /// Every claim's terms, each with the number of its recorder.
    pub(super) terms: Vec<(Source, usize)>,
    /// Where each claim's terms start, and where the last one's end.
    pub(super) starts: Vec<usize>,
    shapes: Vec<Shape>,
    pub(super) scratch_rows: usize,
}

impl Simulation {
    /// Every date of every claim must be on the grid, and all claims or none must have draws.
    pub fn new<'a>(setting: Setting, claims: impl IntoIterator<Item = &'a Claim>) -> Result<Self> {
        Self::with_stepper(setting, setting.stepper()?, claims)
    }

    pub(crate) fn with_stepper<'a>(
        setting: Setting,
        stepper: Box<dyn Stepper>,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<Self> {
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
        let steps = setting.grid.steps();
        let has_draws = schedules.iter().any(|schedule| schedule.has_draws);
        check_dimension(steps, stepper.layout().factors + usize::from(has_draws))?;
        let layout = stepper.layout();
        let recorders: Vec<Recorder> = schedules
            .iter()
            .map(|schedule| Recorder::new(schedule, setting, &*stepper))
            .collect::<Result<_>>()?;
        let by_terms = terms.iter().map(|(source, _)| {
            if let Source::Quantity(quantity) = source { quantity.scratch_rows() } else { 0 }
        });
        let scratch_rows = by_terms
            .chain(recorders.iter().map(|recorder| recorder.scratch_rows(layout)))
            .fold(layout.scratch_rows, usize::max);
        Ok(Self {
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

    pub(crate) fn steps(&self) -> usize {
        self.steps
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
        Box::new(Simulator::new(self))
    }
}
