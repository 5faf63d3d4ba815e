//! The plan of a multilevel run, which targets a root-mean-square error, bias included.

use std::f64::consts::SQRT_2;

use pathfold_core::check::{self, MAX_AMOUNT};
use pathfold_core::multilevel::{Ladder, Outcome};
use pathfold_core::simulation::{Claim, ClaimPart};

use super::{Design, Plan, Target};
use crate::setup::Setup;
use crate::{Construction, Error, Multilevel, Result, Sampler, Scheme, Technique};

pub fn plan<'a>(setup: &'a Setup<'a>, settings: Multilevel) -> Result<Plan<'a>> {
    check(setup, settings)?;
    let given = &setup.job.method;
    let sampler = given.sampler.unwrap_or(Sampler::Sobol);
    let construction = given.construction.unwrap_or(Construction::BrownianBridge);
    let design = Design {
        sampler,
        construction: (sampler != Sampler::Pseudo).then_some(construction),
        is_antithetic: given.asks_for(Technique::Antithetic) == Some(true),
        ..Design::plain(setup)
    };
    let ladder = Ladder {
        model: &setup.model,
        scheme: setup.time_steps.scheme,
        contract: &setup.contract,
        base: &setup.grid,
        refinement: settings.refinement,
        is_exact: setup.time_steps.is_exact(),
        is_diagnosed: false,
    };
    let claim = Claim::plain(ClaimPart::contract(&setup.contract));
    Ok(Plan::of(setup, claim, design, Target::Rmse(settings.rmse, ladder)))
}

/// Warnings about a finished multilevel run.
pub fn warnings(
    setup: &Setup,
    rmse: f64,
    ladder: &Ladder,
    Outcome { levels, bias }: &Outcome,
) -> Vec<String> {
    let mut warnings = Vec::from_iter(levels[0].warning().filter(|_| !setup.is_certain()));
    if *bias > rmse / SQRT_2 || levels.len() < 3 && !ladder.is_exact && !setup.is_certain() {
        let steps = ladder.steps(levels.len() - 1);
        warnings.push(format!("the level limit was reached at {steps} steps, so the rmse may not have been: the bias is estimated at {bias:.1e}"));
    }
    warnings
}

fn check(setup: &Setup, Multilevel { rmse, refinement }: Multilevel) -> Result<()> {
    check::positive("method.multilevel.rmse", rmse, MAX_AMOUNT)?;
    let given = &setup.job.method;
    let has_other_technique = given
        .variance_reduction
        .iter()
        .flatten()
        .any(|&technique| technique != Technique::Antithetic);
    let faults = [
        (
            setup.contract.choices().is_some(),
            "method.multilevel",
            "does not serve early exercise, whose policy depends on the grid; use tolerance",
        ),
        (refinement != 2 && refinement != 4, "method.multilevel.refinement", "must be 2 or 4"),
        (
            given.paths.is_some(),
            "method.paths",
            "are chosen by multilevel; leave one of the two out",
        ),
        (
            given.tolerance.is_some(),
            "method.tolerance",
            "is replaced by multilevel's rmse; leave one of the two out",
        ),
        (
            !given.greeks.is_empty(),
            "method.greeks",
            "do not go with multilevel; use tolerance and steps",
        ),
        (
            given.cash_flows,
            "method.cash_flows",
            "do not go with multilevel; use tolerance and steps",
        ),
        (
            has_other_technique || !setup.job.controls.is_empty(),
            "method.variance_reduction",
            "can be only antithetic with multilevel",
        ),
        (
            setup.time_steps.scheme == Scheme::Tree,
            "method.scheme",
            "a tree has no Brownian path for levels to share; use euler or milstein",
        ),
    ];
    faults
        .into_iter()
        .find(|(is_fault, ..)| *is_fault)
        .map_or(Ok(()), |(_, field, reason)| Err(Error::invalid(field, reason)))
}
