//! The map from noise to the values of claims, through a model.

mod bumped_models;
mod claim;
mod prices;
mod simulator;
mod stepwise;

#[cfg(test)]
mod tests;

pub use bumped_models::{Bumped, BumpedModel, BumpedModels};
use claim::Valuer;
pub use claim::{Claim, ClaimPart, PathFunction};
pub use prices::simulate_prices;
pub(crate) use simulator::Simulator;

use std::sync::Arc;

use crate::contract::Contract;
use crate::model::{Layout, Stepper};
use crate::path::{PathSetup, Recorder, Watch, check_dimension};
use crate::sampling::integrand::{Evaluator, Integrand};
use crate::stats::Shape;
use crate::{Error, Result};

/// One model on one grid, serving any number of claims.
pub struct Simulation {
    stepper: Box<dyn Stepper>,
    steps: usize,
    /// How many rows of noise, after the model's, are for the contracts.
    draws: usize,
    /// Whether some part reads the model's normals too.
    keeps_noise: bool,
    /// One for each distinct schedule.
    recorders: Vec<Recorder>,
    /// Every claim's parts, in order.
    parts: Vec<BoundPart>,
    /// The contracts whose events run between steps, each with its recorder's index.
    stepwise: Vec<(Arc<dyn Contract>, usize)>,
    /// The index in `parts` at which each claim starts, followed by the total number of parts.
    starts: Vec<usize>,
    shapes: Vec<Shape>,
    scratch_rows: usize,
}

/// Where a part of a claim gets its rows.
enum BoundPart {
    /// From the full record of the recorder with this index, once the paths are finished.
    Recorded(Valuer, usize),
    /// From the stepwise run with this index.
    Stepwise(usize),
}

impl Simulation {
    /// Every date of every claim must be on the grid, and all claims or none must have draws.
    pub fn new<'a>(setup: PathSetup, claims: impl IntoIterator<Item = &'a Claim>) -> Result<Self> {
        Self::on_stepper(setup, setup.stepper()?, claims)
    }

    fn on_stepper<'a>(
        setup: PathSetup,
        stepper: Box<dyn Stepper>,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<Self> {
        let (layout, steps) = (stepper.layout(), setup.grid.steps());
        let (mut watches, mut parts, mut stepwise) = (Vec::new(), Vec::new(), Vec::new());
        let (mut starts, mut shapes, mut scratch_rows) = (vec![0], Vec::new(), layout.scratch_rows);
        let mut keeps_noise = false;
        for claim in claims {
            for part in &claim.terms {
                check_discounts(part, setup, layout)?;
                let contract = part.stepwise_contract(layout.assets());
                let recorder = share_watch(&mut watches, part, contract.is_some());
                parts.push(match contract {
                    Some(_) => BoundPart::Stepwise(stepwise.len()),
                    None => BoundPart::Recorded(part.source.clone(), recorder),
                });
                stepwise.extend(contract.map(|contract| (contract.clone(), recorder)));
                scratch_rows = scratch_rows.max(part.source.scratch_rows());
                keeps_noise |= matches!(&part.source, Valuer::PathFunction(function) if function.reads_noise());
            }
            starts.push(parts.len());
            shapes.push(claim.shape.clone());
        }
        let has_draws = watches.iter().any(|watch| watch.schedule.has_draws);
        check_dimension(steps, layout.factors() + usize::from(has_draws))?;
        let bind = |&watch: &Watch| Recorder::new(watch, setup, &*stepper);
        let recorders: Vec<Recorder> = watches.iter().map(bind).collect::<Result<_>>()?;
        let by_recorders = recorders.iter().map(|recorder| recorder.scratch_rows(layout));
        Ok(Self {
            scratch_rows: by_recorders.fold(scratch_rows, usize::max),
            draws: if has_draws { steps } else { 0 },
            keeps_noise,
            stepper,
            steps,
            recorders,
            parts,
            stepwise,
            starts,
            shapes,
        })
    }

    pub(crate) fn stepper(&self) -> &dyn Stepper {
        &*self.stepper
    }

    /// The model's layout. The model's normals come first in the noise, step by step, followed by any contract draws.
    pub fn layout(&self) -> &Layout {
        self.stepper.layout()
    }
}

/// The index of the watch that serves a part. Adds a watch unless an earlier part has the same schedule and assets.
fn share_watch<'a>(watches: &mut Vec<Watch<'a>>, part: &'a ClaimPart, is_stepwise: bool) -> usize {
    let (schedule, assets) = (&part.schedule, part.assets.as_deref());
    let known =
        watches.iter().rposition(|known| (known.schedule, known.assets) == (schedule, assets));
    let number = known.unwrap_or(watches.len());
    watches.extend(known.is_none().then_some(Watch { schedule, assets, is_latest_only: true }));
    watches[number].is_latest_only &= is_stepwise;
    number
}

/// Refuses a part that would ignore the stochastic factor in the curve's discounts.
fn check_discounts(part: &ClaimPart, setup: PathSetup, layout: &Layout) -> Result<()> {
    let bears_it =
        matches!(&part.source, Valuer::Contract(contract) if contract.bears_random_discounts());
    if layout.has_random_discount && setup.model.market.rate.is_some() && !bears_it {
        return Err(Error::invalid("product.type", "this product needs a rate that is not random"));
    }
    Ok(())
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
