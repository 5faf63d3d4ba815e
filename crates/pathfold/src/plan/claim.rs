//! The claim for a contract with no choices: its value, conditioned or not, and its controls.

use pathfold_core::contract::{AveragePayoff, PayoffContract};
use pathfold_core::model::Conditioning;
use pathfold_core::path::Combination;
use pathfold_core::simulation::{Claim, Term};
use pathfold_core::stats::{Randomness, Shape};
use pathfold_core::technique::{average_term, built_in_controls, find_conditioning};

use super::Design;
use crate::setup::Setup;
use crate::{Error, Result, Scheme, Technique};

/// The normal to integrate, if conditioning is asked for, or is allowed and likely to pay.
pub fn conditioning(
    setup: &Setup,
    average: &AveragePayoff,
    is_allowed: bool,
) -> Result<Option<Conditioning>> {
    let asked = setup.job.method.asks_for(Technique::Conditioning);
    if setup.is_certain() || !asked.unwrap_or_else(|| is_allowed && is_promising(setup, average)) {
        return Ok(None);
    }
    let mut found = None;
    if average.is_exact && setup.job.controls.is_empty() {
        found =
            find_conditioning(&*setup.paths().stepper()?, &setup.grid, setup.schedule(), average);
    }
    if found.is_none() && asked.is_some() {
        let reason = "conditioning needs a european, digital or asian with no controls of your own, and a normal that only scales \
            its level, which the exact and Heston schemes have if no vol is 0; leave it out, or use \"auto\"";
        return Err(Error::invalid("method.variance_reduction", reason));
    }
    Ok(found)
}

/// Of a lognormal level conditioning could leave just a formula, and over many dates it removes little.
fn is_promising(setup: &Setup, average: &AveragePayoff) -> bool {
    let is_sum = setup.model.assets() > 1
        && setup.schedule().underlying().combination() != Combination::Geometric;
    average.weights.len() == 1
        && (is_sum || setup.model.lognormal_law(setup.time_steps.scheme).is_none())
}

pub fn value(setup: &Setup, average: &AveragePayoff, design: &Design) -> Claim {
    let (term, randomness) = match &design.conditioning {
        Some(conditioning) => (
            average_term(setup.schedule(), average.clone(), Some(conditioning)),
            Randomness::when_smoothed(setup.model.has_jumps()),
        ),
        None if setup.is_certain() => (Term::contract(&setup.contract), Randomness::None),
        None => (Term::contract(&setup.contract), Randomness::Unknown),
    };
    let is_continuous = (!setup.contract.may_jump() || design.conditioning.is_some())
        && setup.time_steps.scheme != Scheme::Tree;
    Claim { terms: vec![term], shape: Shape { randomness, is_continuous, ..Shape::default() } }
}

/// Adds the built-in controls that have an exact mean.
pub fn add_built_in_controls(
    setup: &Setup,
    average: &AveragePayoff,
    design: &Design,
    claim: &mut Claim,
) -> Result<()> {
    let stepper = setup.paths().stepper()?;
    for (schedule, payoff, mean) in
        built_in_controls(setup.paths(), &*stepper, setup.schedule(), average)
    {
        claim.terms.push(average_term(&schedule, payoff, design.conditioning.as_ref()));
        claim.shape.controls.push(mean);
    }
    Ok(())
}

pub fn add_own_controls(setup: &Setup, claim: &mut Claim) -> Result<()> {
    for control in &setup.job.controls {
        claim.terms.push(Term::contract(&PayoffContract::of(control.payoff.0.clone())?));
        claim.shape.controls.push(control.mean);
    }
    Ok(())
}
