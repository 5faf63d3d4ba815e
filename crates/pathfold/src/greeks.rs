//! The choice of how to estimate Greeks.

use std::sync::Arc;

use pathfold_core::greeks::{Estimator, Situation};
use pathfold_core::path::{Claim, Level, Quantity, Term};

use crate::request::{Request, Subject};
use crate::{Error, Estimate, Greek, GreekMethod, Greeks, Result, Technique};

/// The rows for gamma, and the scenarios if it is bumped, grow with the square of the assets.
const MOST_GAMMA_ASSETS: usize = 64;

/// The estimator that needs no bump, unless the Greeks are to be bumped or there are none.
///
/// Left to choose, this goes by what has the least variance: pathwise where it is valid, and
/// otherwise bumps, except that a payoff that may jump is better served by likelihood ratios.
pub fn estimator(request: &Request) -> Result<Option<(GreekMethod, Estimator)>> {
    let (given, rows) = (&request.job.method, request.greek_rows());
    if rows.has(Greek::Gamma) && rows.assets > MOST_GAMMA_ASSETS {
        return Err(Error::invalid(
            "method.greeks",
            format!("gamma is for at most {MOST_GAMMA_ASSETS} assets"),
        ));
    }
    let needs_bumps =
        given.bumps.is_some() || given.asks_for(Technique::Conditioning) == Some(true);
    let attempt = |method| {
        let Subject::Payoff(payoff) = &request.subject else { return None };
        let model =
            request.model().as_lognormal(request.stepping.scheme).filter(|_| !needs_bumps)?;
        Some((
            method,
            Estimator::new(method, rows, model, payoff, &request.schedule, &request.grid)?,
        ))
    };
    match given.greek_method {
        _ if given.greeks.is_empty() => Ok(None),
        Some(GreekMethod::Bump) => Ok(None),
        None => Ok(attempt(GreekMethod::Pathwise)
            .or_else(|| request.may_jump().then(|| attempt(GreekMethod::LikelihoodRatio))?)),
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

pub fn add_estimator(estimator: Estimator, claim: &mut Claim) {
    // The price is read from the same record, which saves making its levels twice.
    let schedule = estimator.schedule(&claim.terms[0].schedule);
    claim.terms[0].schedule = schedule.clone();
    claim.shape.extras = estimator.rows();
    claim.terms.push(Term::quantity(schedule, Arc::new(estimator)));
}

pub fn situation<'a>(request: &'a Request, is_conditioned: bool) -> Situation<'a> {
    let (payoff, first_exercise) = match &request.subject {
        Subject::Payoff(payoff) => (Some(payoff), None),
        Subject::EarlyExercise(option) => (None, option.times.get(1).copied()),
    };
    Situation {
        model: &request.job.model,
        scheme: request.stepping.scheme,
        grid: &request.grid,
        schedule: &request.schedule,
        is_continuous: is_conditioned || payoff.is_some_and(|payoff| payoff.is_continuous()),
        is_conditioned,
        edges: payoff.map(|payoff| payoff.edges_today()).unwrap_or_default(),
        first_exercise,
        bumps: request.job.method.bumps.unwrap_or_default(),
    }
}

/// Makes the Greeks those of an option that is exercised today.
pub fn set_to_exercise(request: &Request, greeks: &mut Greeks) {
    let Subject::EarlyExercise(option) = &request.subject else { return };
    let (spots, sign) = (request.model().spots(), option.vanilla.right.sign());
    let level = Level::new(&option.vanilla.underlying, spots);
    let exact = |value: f64| Estimate::new(value + 0.0, 0.0);
    greeks
        .delta
        .iter_mut()
        .zip(level.gradient_today(spots))
        .for_each(|(delta, slope)| *delta = exact(sign * slope));
    for (i, row) in greeks.gamma.iter_mut().enumerate() {
        // Of the levels, only a product of powers bends.
        let bend = |j: usize, (today, powers): (f64, &[f64])| {
            today * powers[i] * (powers[j] - f64::from(i == j)) / (spots[i] * spots[j])
        };
        row.iter_mut().enumerate().for_each(|(j, gamma)| {
            *gamma = exact(sign * level.as_product().map_or(0.0, |product| bend(j, product)))
        });
    }
    greeks
        .vega
        .iter_mut()
        .chain(&mut greeks.rho)
        .chain(&mut greeks.theta)
        .chain(&mut greeks.maturity_theta)
        .for_each(|greek| *greek = exact(0.0));
}
