//! The claim for a payoff: its value, conditioned or not, and its controls.

use std::sync::Arc;

use pathfold_core::integrand::{Shape, Spread};
use pathfold_core::path::{Claim, Combination, Term};
use pathfold_core::payoff::Outline;
use pathfold_core::technique::{Withholding, built_in_controls};

use crate::request::Request;
use crate::{Error, Payoff, Result, Schedule, Scheme, Technique};

/// What conditioning is to withhold, if it is asked for or is likely to pay.
pub fn withholding(
    request: &Request,
    outline: &Outline,
    is_allowed: bool,
) -> Result<Option<Withholding>> {
    let (model, scheme) = (request.model(), request.stepping.scheme);
    // Of a lognormal level it could leave just a formula, and over many dates it removes little.
    let is_sum = (2..=64).contains(&model.assets())
        && request.schedule.underlying().combination() != Combination::Geometric;
    let is_promising =
        outline.weights.len() == 1 && (model.as_lognormal(scheme).is_none() || is_sum);
    let asked = request.job.method.asks_for(Technique::Conditioning);
    if request.is_certain() || !asked.unwrap_or(is_promising && is_allowed) {
        return Ok(None);
    }
    let found = if outline.is_exact && request.job.controls.is_empty() {
        Withholding::new(
            &*model.stepper(scheme, &request.grid)?,
            &request.grid,
            &request.schedule,
            outline,
        )
    } else {
        None
    };
    if found.is_none() && asked.is_some() {
        let reason = "conditioning needs a european, digital or asian with no controls of your own, and a normal that only scales \
            its level, which the exact and Heston schemes have if no vol is 0; leave it out, or use \"auto\"";
        return Err(Error::invalid("method.variance_reduction", reason));
    }
    Ok(found)
}

pub fn claim(
    request: &Request,
    payoff: &Arc<dyn Payoff>,
    outline: Option<&Outline>,
    withholding: Option<&Withholding>,
) -> Claim {
    let (term, spread) = match withholding.zip(outline) {
        Some((withholding, outline)) => (
            withholding.term(&request.schedule, outline.clone()),
            Spread::when_smoothed(request.model().has_jumps()),
        ),
        None => (
            Term::payoff(request.schedule.clone(), payoff.clone()),
            if request.is_certain() { Spread::None } else { Spread::Unknown },
        ),
    };
    let is_continuous = (payoff.is_continuous() || withholding.is_some())
        && request.stepping.scheme != Scheme::Tree;
    Claim { terms: vec![term], shape: Shape { spread, is_continuous, ..Shape::default() } }
}

/// Adds the built-in controls that have an exact mean.
pub fn add_built_in_controls(
    request: &Request,
    outline: &Outline,
    withholding: Option<&Withholding>,
    claim: &mut Claim,
) -> Result<()> {
    let (model, scheme) = (request.model(), request.stepping.scheme);
    let stepper = model.stepper(scheme, &request.grid)?;
    for (schedule, outline, mean) in
        built_in_controls(model, scheme, &*stepper, &request.grid, &request.schedule, outline)
    {
        claim.terms.push(outline_term(&schedule, outline, withholding));
        claim.shape.controls.push(mean);
    }
    Ok(())
}

pub fn add_own_controls(request: &Request, claim: &mut Claim) -> Result<()> {
    for control in &request.job.controls {
        claim.terms.push(Term::payoff(control.payoff.0.schedule()?, control.payoff.0.clone()));
        claim.shape.controls.push(control.mean);
    }
    Ok(())
}

pub fn outline_term(
    schedule: &Schedule,
    outline: Outline,
    withholding: Option<&Withholding>,
) -> Term {
    match withholding {
        Some(withholding) => withholding.term(schedule, outline),
        None => Term::quantity(schedule.clone(), Arc::new(outline)),
    }
}
