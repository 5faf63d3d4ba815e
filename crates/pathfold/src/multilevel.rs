//! Pricing to a total error, bias included.

use std::f64::consts::SQRT_2;

use pathfold_core::check::{self, MAX_AMOUNT};
use pathfold_core::driver::Driver;
use pathfold_core::input::{Fields, FromValue, Place, Value};
use pathfold_core::integrand::Integrand;
use pathfold_core::multilevel::{Ladder, Outcome, estimate};
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::sampler::Noise;
use pathfold_core::sampling::Delegate;
use pathfold_core::stats::{Summary, interval_multiplier};

use serde::Serialize;

use crate::design::Design;
use crate::request::{Request, Subject};
use crate::{Construction, Error, Greeks, Method, Result, Sampler, Scheme, Technique, Valuation};

/// Asks for multilevel Monte Carlo, which chooses the time steps as well as the paths.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Multilevel {
    /// The root-mean-square error to reach, bias included.
    pub rmse: f64,
    /// How many steps of a level make one of the level before: 4, the default, or 2.
    pub refinement: usize,
}

impl Multilevel {
    /// For this root-mean-square error.
    pub fn new(rmse: f64) -> Self {
        Self { rmse, refinement: 4 }
    }

    /// Sets [`refinement`](#structfield.refinement).
    pub fn refinement(self, refinement: usize) -> Self {
        Self { refinement, ..self }
    }

    pub(crate) const FIELDS: &[&str] = &["rmse", "refinement"];
}

impl FromValue for Multilevel {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, Self::FIELDS)?;
        let usual = Self::new(fields.required("rmse")?);
        Ok(fields.optional("refinement")?.map_or(usual, |refinement| usual.refinement(refinement)))
    }
}

/// One level of a multilevel result.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LevelEstimate {
    /// The time steps of its fine paths.
    pub steps: usize,
    /// How many paths it had.
    pub paths: u64,
    /// Its part of the price.
    pub mean: f64,
    /// The variance of one sample of that part.
    pub variance: f64,
}

/// A request's levels, with the stages that go before each.
pub struct Levels<'a> {
    pub ladder: Ladder<'a>,
    pub design: Design,
    /// With every choice made.
    pub method: Method,
}

impl<'a> Levels<'a> {
    pub fn new(request: &'a Request, settings: Multilevel) -> Result<Self> {
        let (given, scheme) = (&request.job.method, request.stepping.scheme);
        let Subject::Payoff(payoff) = &request.subject else {
            return Err(Error::invalid(
                "method.multilevel",
                "does not serve early exercise, whose policy depends on the grid; use tolerance",
            ));
        };
        check(request, settings)?;
        let sampler = given.sampler.unwrap_or(Sampler::Sobol);
        let method = Method {
            scheme: Some(scheme),
            steps: Some(request.steps),
            sampler: Some(sampler),
            construction: (sampler != Sampler::Pseudo)
                .then(|| given.construction.unwrap_or(Construction::BrownianBridge)),
            variance_reduction: Some(
                given.variance_reduction.iter().flatten().copied().take(1).collect(),
            ),
            ..given.clone()
        };
        let (model, schedule, base, is_exact) =
            (request.model(), &request.schedule, &request.grid, request.stepping.is_exact());
        Ok(Self {
            ladder: Ladder {
                model,
                scheme,
                payoff,
                schedule,
                base,
                refinement: settings.refinement,
                is_exact,
                is_diagnosed: false,
            },
            design: Design {
                sampler,
                construction: method.construction,
                is_antithetic: given.asks_for(Technique::Antithetic) == Some(true),
                ..Design::PLAIN
            },
            method,
        })
    }

    pub fn build(&self, level: usize) -> Result<(Noise, Box<dyn Integrand>)> {
        let correction = self.ladder.correction(level)?;
        let factors = correction.factors();
        let paths = self.design.constructed(
            Box::new(correction),
            self.ladder.model,
            &self.ladder.grid(level),
            factors,
        )?;
        Ok(self.design.sampled(paths, Streams::new(self.method.seed, Purpose::Pricing).part(level)))
    }
}

fn check(request: &Request, Multilevel { rmse, refinement }: Multilevel) -> Result<()> {
    check::positive("method.multilevel.rmse", rmse, MAX_AMOUNT)?;
    let given = &request.job.method;
    let has_other_technique = given
        .variance_reduction
        .iter()
        .flatten()
        .any(|&technique| technique != Technique::Antithetic);
    let faults = [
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
            has_other_technique || !request.job.controls.is_empty(),
            "method.variance_reduction",
            "can be only antithetic with multilevel",
        ),
        (
            request.stepping.scheme == Scheme::Tree,
            "method.scheme",
            "a tree has no Brownian path for levels to share; use euler or milstein",
        ),
    ];
    faults
        .into_iter()
        .find(|(is_fault, ..)| *is_fault)
        .map_or(Ok(()), |(_, field, reason)| Err(Error::invalid(field, reason)))
}

pub fn price(
    driver: &Driver,
    request: &Request,
    settings: Multilevel,
    delegates: &[Delegate],
) -> Result<Valuation> {
    let built = Levels::new(request, settings)?;
    let Outcome { levels: summaries, bias } =
        estimate(driver, &built.ladder, settings.rmse, delegates, |level| built.build(level))?;
    let level = |(index, summary): (usize, &Summary)| LevelEstimate {
        steps: built.ladder.steps(index),
        paths: summary.samples * built.design.paths_per_sample(),
        mean: summary.mean.value + 0.0,
        variance: summary.variance,
    };
    let levels: Vec<LevelEstimate> = summaries.iter().enumerate().map(level).collect();
    let price: f64 = levels.iter().map(|level| level.mean).sum();
    let std_error =
        summaries.iter().fold(0.0, |error, summary| libm::hypot(error, summary.mean.std_error));
    let freedom = summaries.iter().map(|summary| summary.freedom).min().unwrap_or(1);
    let reach = bias + std_error * interval_multiplier(built.method.confidence, freedom);

    let mut warnings = request.input_warnings();
    if !request.is_certain() {
        warnings.extend(summaries[0].warning());
    }
    if bias > settings.rmse / SQRT_2
        || levels.len() < 3 && !built.ladder.is_exact && !request.is_certain()
    {
        let steps = levels[levels.len() - 1].steps;
        warnings.push(format!("the level limit was reached at {steps} steps, so the rmse may not have been: the bias is estimated at {bias:.1e}"));
    }
    Ok(Valuation {
        id: request.job.id.clone(),
        price,
        std_error,
        ci: [price - reach, price + reach],
        paths: levels.iter().map(|level| level.paths).sum(),
        method: built.method,
        warnings,
        greeks: Greeks::default(),
        upper_bound: None,
        levels,
    })
}
