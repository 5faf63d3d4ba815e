//! The choice of how to estimate Greeks.

use std::sync::Arc;

use pathfold_core::greeks::{Estimator, FiniteDifferences};
use pathfold_core::simulation::{Claim, Term};
use pathfold_core::stats::Summary;

use super::{Design, Plan};
use crate::setup::Setup;
use crate::{Error, Greek, GreekMethod, Greeks, Result, Technique};

/// The rows for gamma, and the scenarios if it is bumped, grow with the square of the assets.
const MOST_GAMMA_ASSETS: usize = 64;

/// The estimator that needs no bump, unless the Greeks are to be bumped or there are none.
///
/// Left to choose, this goes by what has the least variance: pathwise where it is valid, and
/// otherwise bumps, except that a payoff that may jump is better served by likelihood ratios.
pub fn estimator(setup: &Setup) -> Result<Option<(GreekMethod, Estimator)>> {
    let (given, rows) = (&setup.job.method, setup.greek_rows());
    if rows.has(Greek::Gamma) && rows.assets > MOST_GAMMA_ASSETS {
        return Err(Error::invalid(
            "method.greeks",
            format!("gamma is for at most {MOST_GAMMA_ASSETS} assets"),
        ));
    }
    let needs_bumps =
        given.bumps.is_some() || given.asks_for(Technique::Conditioning) == Some(true);
    let attempt = |method| {
        let law = setup.model.lognormal_law(setup.time_steps.scheme).filter(|_| !needs_bumps)?;
        Some((method, Estimator::new(method, rows, &law, &setup.contract, &setup.grid)?))
    };
    match given.greek_method {
        _ if given.greeks.is_empty() => Ok(None),
        Some(GreekMethod::Bump) => Ok(None),
        None => Ok(attempt(GreekMethod::Pathwise).or_else(|| {
            setup.contract.may_jump().then(|| attempt(GreekMethod::LikelihoodRatio))?
        })),
        Some(method) => attempt(method).map(Some).ok_or_else(|| {
            let cause = if needs_bumps {
                "does not go with conditioning or with bumps"
            } else {
                "would be biased or undefined for this model, scheme, product and Greeks"
            };
            let valid = [GreekMethod::Pathwise, GreekMethod::LikelihoodRatio]
                .into_iter()
                .filter(|&other| attempt(other).is_some());
            let valid: Vec<String> =
                valid.chain([GreekMethod::Bump]).map(|other| other.to_string()).collect();
            Error::invalid(
                "method.greek_method",
                format!("{method} {cause}; use {}", valid.join(" or ")),
            )
        }),
    }
}

/// Adds the Greeks' rows to the claim, or their bumps to the design, and says which method that is.
pub fn add(
    setup: &Setup,
    estimator: Option<(GreekMethod, Estimator)>,
    claim: &mut Claim,
    design: &mut Design,
) -> Result<Option<GreekMethod>> {
    let given = &setup.job.method;
    if let Some((method, estimator)) = estimator {
        // The price is read from the same record, which saves making its levels twice.
        let schedule = estimator.schedule(&claim.terms[0].schedule);
        claim.terms[0].schedule = schedule.clone();
        claim.shape.extras = setup.greek_rows().count();
        claim.terms.push(Term::quantity(schedule, Arc::new(estimator)));
        return Ok(Some(method));
    }
    if given.greeks.is_empty() {
        return Ok(None);
    }
    design.scenarios = Some(differences(setup, design).scenarios(setup.greek_rows())?);
    Ok(Some(GreekMethod::Bump))
}

fn differences<'a>(setup: &'a Setup, design: &'a Design) -> FiniteDifferences<'a> {
    FiniteDifferences::new(
        design.paths(setup),
        &*setup.contract,
        setup.job.method.bumps.unwrap_or_default(),
    )
}

impl Plan<'_> {
    /// The Greeks of a run. Their allowances take in the bumps and the policy, besides the steps.
    pub fn greeks(&self, Summary { mean, extras, .. }: &Summary) -> Greeks {
        let (rows, mut estimates) = (self.setup.greek_rows(), extras.clone());
        if self.allows_for_bumps() {
            let policy_bias = self.policy_bias.map_or(0.0, |bias| bias.total());
            for (greek, error) in
                estimates.iter_mut().zip(differences(self.setup, &self.design).errors(rows))
            {
                greek.bias += error.allowance(greek.value, mean.value, policy_bias);
            }
        }
        rows.read(&estimates)
    }

    pub(super) fn allows_for_bumps(&self) -> bool {
        self.greek_method == Some(GreekMethod::Bump) && self.setup.job.method.measures_bias()
    }
}
