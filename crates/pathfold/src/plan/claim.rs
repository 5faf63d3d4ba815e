//! The claim for a contract: its value, conditioned or not, and its controls.

use pathfold_core::contract::{AveragePayoff, PayoffContract};
use pathfold_core::model::Conditioning;
use pathfold_core::path::Combination;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::simulation::{Claim, ClaimPart};
use pathfold_core::stats::{Randomness, Shape};
use pathfold_core::technique::{
    average_part, built_in_controls, find_conditioning, find_strata, power_controls, strata_part,
};
use pathfold_lsm::Trained;

use super::{Design, pilot};
use crate::setup::Setup;
use crate::{Error, Result, Scheme, Technique};

/// Strata repay their cost if the factor has a hand in this share of the variance: see `benches/rules.rs`.
const LEAST_SHARE_FOR_STRATA: f64 = 0.2;

/// The normal to integrate, if conditioning is asked for, or is allowed and likely to pay.
pub fn conditioning(
    driver: &Driver,
    setup: &Setup,
    average: &AveragePayoff,
    is_allowed: bool,
) -> Result<Option<Conditioning>> {
    let asked = setup.job.method.asks_for(Technique::Conditioning);
    let is_promising = if average.is_exact {
        is_formula_promising(setup, average)
    } else {
        setup.contract.may_jump() && setup.contract.as_script().is_some()
    };
    if setup.is_certain() || !asked.unwrap_or(is_allowed && is_promising) {
        return Ok(None);
    }
    let stepper = setup.paths().stepper()?;
    let found = match average.is_exact {
        _ if !setup.job.controls.is_empty() => None,
        true => find_conditioning(&*stepper, &setup.grid, setup.schedule(), average),
        false => find_strata(&*stepper, &setup.grid, &*setup.contract),
    };
    match found {
        Some(found) if found.has_strata && asked.is_none() => {
            Ok(do_strata_pay(driver, setup, &found)?.then_some(found))
        }
        None if asked.is_some() => {
            let reason = "conditioning needs a european, digital or asian, or a script with no low, high or choices; no controls of your \
                own; and a normal that only scales the level, which the exact and Heston schemes have if no vol is 0; leave it out, or use \"auto\"";
            Err(Error::invalid("method.variance_reduction", reason))
        }
        found => Ok(found),
    }
}

/// Strata do not pay if the first date is near, or if the contract looks only at later returns.
fn do_strata_pay(driver: &Driver, setup: &Setup, conditioning: &Conditioning) -> Result<bool> {
    let design = Design { conditioning: Some(conditioning.clone()), ..Design::plain(setup) };
    let values = pilot::sample(
        driver,
        setup,
        &design,
        &Claim::plain(strata_part(&setup.contract, setup.model.assets(), true)),
    )?;
    let [mean, within] = [0, 1].map(|row| pilot::mean(values.column(row), |value| value));
    let between = pilot::mean(values.column(0), |value| (value - mean) * (value - mean));
    Ok(within > LEAST_SHARE_FOR_STRATA * (within + between))
}

/// Whether conditioning by a formula is likely to pay. Over many dates it removes little variance, and on
/// one lognormal level it would leave nothing to simulate.
pub fn is_formula_promising(setup: &Setup, average: &AveragePayoff) -> bool {
    let is_sum = setup.model.assets() > 1
        && setup.schedule().underlying().combination() != Combination::Geometric;
    average.weights.len() == 1
        && (is_sum || setup.model.lognormal_law(setup.time_steps.scheme).is_none())
}

/// The contract's value, under its policy if it has one, and the user's own controls.
pub fn new(
    setup: &Setup,
    average: &AveragePayoff,
    design: &Design,
    trained: Option<&Trained>,
) -> Result<Claim> {
    let mut claim =
        trained.map_or_else(|| value(setup, average, design), |trained| trained.claim.clone());
    for control in &setup.job.controls {
        claim.terms.push(ClaimPart::contract(&PayoffContract::of(control.payoff.0.clone())?));
        claim.shape.controls.push(control.mean);
    }
    Ok(claim)
}

fn value(setup: &Setup, average: &AveragePayoff, design: &Design) -> Claim {
    let (term, randomness) = match &design.conditioning {
        Some(Conditioning { has_strata: true, .. }) => {
            (strata_part(&setup.contract, setup.model.assets(), false), Randomness::Unknown)
        }
        Some(conditioning) => (
            average_part(setup.schedule(), average.clone(), Some(conditioning)),
            Randomness::when_smoothed(setup.model.has_jumps()),
        ),
        None if setup.is_certain() => (ClaimPart::contract(&setup.contract), Randomness::None),
        None => (ClaimPart::contract(&setup.contract), Randomness::Unknown),
    };
    let is_continuous = (!setup.contract.may_jump()
        || design.conditioning.as_ref().is_some_and(Conditioning::is_smoothing))
        && setup.time_steps.scheme != Scheme::Tree;
    let jump_chance = setup.model.jump_chance(setup.schedule().maturity());
    Claim {
        terms: vec![term],
        shape: Shape { randomness, is_continuous, jump_chance, ..Shape::default() },
    }
}

/// Adds the built-in controls that have an exact mean, if they are wanted. A policy has its own.
pub fn add_built_in_controls(
    setup: &Setup,
    average: &AveragePayoff,
    design: &Design,
    claim: &mut Claim,
) -> Result<()> {
    if !setup.is_controlled() || setup.contract.choices().is_some() {
        return Ok(());
    }
    let stepper = setup.paths().stepper()?;
    for (schedule, payoff, mean) in
        built_in_controls(setup.paths(), &*stepper, setup.schedule(), average)
    {
        claim.terms.push(average_part(&schedule, payoff, design.conditioning.as_ref()));
        claim.shape.controls.push(mean);
    }
    // Whoever fixes the steps is asking for the price on those, so their bias must stay.
    if let ([(date, _)], true) = (&Vec::from_iter(average.terms())[..], setup.is_extrapolated) {
        let time = setup.schedule().times_on(&setup.grid)[*date];
        if let Some((term, means)) =
            power_controls(&setup.model, time, design.conditioning.is_some())
        {
            claim.terms.push(term);
            claim.shape.biased_controls = means.len();
            claim.shape.controls.extend(means);
        }
    }
    Ok(())
}
