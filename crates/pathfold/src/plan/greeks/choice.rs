//! The choice of how to estimate Greeks.

use std::cell::OnceCell;

use pathfold_core::greeks::{Adjoint, Estimator, GreekRows, Pins, Suitability};
use pathfold_kernels::random::{Purpose, Streams};

use crate::plan::claim::is_formula_promising;
use crate::setup::{MOST_SCORED_DATES, Setup};
use crate::{Error, Greek, GreekMethod, Result, Technique};

/// Gamma and the correlation Greeks need rows, and bumped models, for every pair of assets.
const MOST_PAIRED_ASSETS: usize = 64;
/// Bumps beat the adjoint for up to this many rows if the value is conditioned, a policy is hedged, or a
/// script's jumps are spread over many dates.
const MOST_QUIET_BUMPS: usize = 12;

/// The six usual Greeks come from the estimator, if there is one. Any other comes from the adjoint
/// if that is used and can give it, and otherwise from bumps.
#[derive(Default)]
pub struct MethodChoice {
    /// The method that the result reports, if any Greek is asked for.
    pub method: Option<GreekMethod>,
    pub estimator: Option<Estimator>,
    /// Set if the Greeks that coupled paths can give come from those.
    pub pins: Option<Pins>,
    pub has_adjoint: bool,
    /// Why the adjoint may be off, when the job leaves no other method.
    pub doubt: Option<&'static str>,
}

/// Whether a Greek is delta, gamma, vega, rho or one of the two thetas.
pub fn is_usual(greek: Greek) -> bool {
    greek as usize <= Greek::MaturityTheta as usize
}

impl MethodChoice {
    /// `suitability` caches whether the adjoint serves the job, so that its coarser grids choose alike.
    pub fn new(setup: &Setup, suitability: &OnceCell<Result<Suitability>>) -> Result<Self> {
        if setup.job.method.greeks.is_empty() {
            return Ok(Self::default());
        }
        let rows = setup.greek_rows();
        check(setup, rows)?;
        let candidates = Candidates { setup, rows, suitability };
        if let Some(pins) = setup.pins() {
            return Ok(Self {
                method: Some(GreekMethod::LikelihoodRatio),
                pins: Some(pins),
                ..Self::default()
            });
        }
        let (method, estimator) = match setup.job.method.greek_method {
            Some(method) => (method, candidates.as_asked(method)?),
            None => candidates.best()?,
        };

        let has_unusual = rows.only(is_usual) != rows;
        let has_adjoint = method == GreekMethod::Adjoint
            || estimator.is_some() && has_unusual && candidates.allows_adjoint()?;
        if rows.has(Greek::VegaByQuote) && !has_adjoint {
            let reason = "vega_by_quote needs the adjoint: a built-in product or a script, with time to run, no bumps, and one asset if a barrier or a lookback is watched continuously";
            return Err(Error::invalid("method.greeks", reason));
        }
        let doubt = match suitability.get() {
            Some(&Ok(Suitability::Doubtful(reason))) if has_adjoint => Some(reason),
            _ => None,
        };
        Ok(Self { method: Some(method), estimator, pins: None, has_adjoint, doubt })
    }

    pub fn allows_conditioning(&self, is_by_formula: bool) -> bool {
        self.estimator.is_none() && self.pins.is_none() && !(self.has_adjoint && is_by_formula)
    }
}

/// The methods that could give a job's Greeks.
struct Candidates<'a> {
    setup: &'a Setup<'a>,
    rows: GreekRows,
    suitability: &'a OnceCell<Result<Suitability>>,
}

impl Candidates<'_> {
    /// The method with the least error for its time, by the measurements of `benches/greeks.rs`.
    fn best(&self) -> Result<(GreekMethod, Option<Estimator>)> {
        if self.rows.only(is_usual).count() > 0 {
            if let Some(estimator) = self.estimator(GreekMethod::Pathwise) {
                return Ok((GreekMethod::Pathwise, Some(estimator)));
            }
            if self.prefers_likelihood_ratios()?
                && let Some(estimator) = self.estimator(GreekMethod::LikelihoodRatio)
            {
                return Ok((GreekMethod::LikelihoodRatio, Some(estimator)));
            }
        }
        let takes_adjoint = adjoint_beats_bumps(self.setup, self.rows) && self.allows_adjoint()?;
        Ok((if takes_adjoint { GreekMethod::Adjoint } else { GreekMethod::Bump }, None))
    }

    /// The estimator for the method that the job names, if that method has one.
    fn as_asked(&self, method: GreekMethod) -> Result<Option<Estimator>> {
        match method {
            GreekMethod::Bump => Ok(None),
            GreekMethod::Adjoint if self.allows_adjoint()? => Ok(None),
            _ => match self.estimator(method) {
                None => Err(self.refusal(method)?),
                estimator => Ok(estimator),
            },
        }
    }

    /// Likelihood ratios also give gamma with no bump, and serve a custom payoff, which has no adjoint.
    fn prefers_likelihood_ratios(&self) -> Result<bool> {
        let has_few_dates = self.setup.schedule().dates().len() <= MOST_SCORED_DATES;
        let saves_on_gamma = self.rows.has(Greek::Gamma) && !has_quiet_bumps(self.setup, self.rows);
        Ok(self.setup.contract.may_jump()
            && (has_few_dates || saves_on_gamma || !self.allows_adjoint()?))
    }

    fn asks_for_conditioning(&self) -> bool {
        self.setup.job.method.asks_for(Technique::Conditioning) == Some(true)
    }

    /// Bump sizes and conditioning, if the job asks for them, rule out the lognormal estimators.
    fn bars_estimators(&self) -> bool {
        self.setup.job.method.bumps.is_some() || self.asks_for_conditioning()
    }

    /// The lognormal estimator of the usual Greeks, if it is unbiased for this job.
    fn estimator(&self, method: GreekMethod) -> Option<Estimator> {
        if self.bars_estimators() {
            return None;
        }
        let Setup { model, time_steps, contract, grid, .. } = self.setup;
        let law = model.lognormal_law(time_steps.scheme)?;
        Estimator::new(method, self.rows.only(is_usual), &law, contract, grid)
    }

    /// A doubtful adjoint is allowed only if nothing else will do.
    fn allows_adjoint(&self) -> Result<bool> {
        let (setup, given) = (self.setup, &self.setup.job.method);
        // Conditioning by a formula takes a factor out of the paths.
        if given.bumps.is_some() || self.asks_for_conditioning() && setup.average().is_exact {
            return Ok(false);
        }
        let trial_paths = Streams::new(given.seed, Purpose::Pilot).part(1);
        let find = || Adjoint::suitability(setup.paths(), &*setup.contract, trial_paths);
        Ok(match self.suitability.get_or_init(find).clone()? {
            Suitability::Impossible => false,
            Suitability::Doubtful(_) => {
                self.rows.has(Greek::VegaByQuote)
                    || given.greek_method == Some(GreekMethod::Adjoint)
            }
            Suitability::Sound => true,
        })
    }

    /// The error for a method that cannot serve, which lists those that can.
    fn refusal(&self, method: GreekMethod) -> Result<Error> {
        let cause = if self.bars_estimators() {
            "does not go with conditioning or with bumps"
        } else {
            "would be biased or undefined for this model, scheme, product and Greeks"
        };
        let mut valid = vec![GreekMethod::Pathwise, GreekMethod::LikelihoodRatio];
        valid.retain(|&other| self.estimator(other).is_some());
        valid.extend(self.allows_adjoint()?.then_some(GreekMethod::Adjoint));
        valid.push(GreekMethod::Bump);
        let names = Vec::from_iter(valid.iter().map(GreekMethod::to_string)).join(" or ");
        Ok(Error::invalid("method.greek_method", format!("{method} {cause}; use {names}")))
    }
}

/// The number of first derivatives that the adjoint could give.
fn first_derivatives(rows: GreekRows) -> usize {
    rows.only(|greek| !matches!(greek, Greek::Gamma | Greek::ByTerm)).count()
}

fn adjoint_beats_bumps(setup: &Setup, rows: GreekRows) -> bool {
    let is_wild = setup.model.has_heavy_tailed_derivatives(setup.schedule().maturity());
    rows.has(Greek::VegaByQuote)
        || first_derivatives(rows) > 0 && !is_wild && !has_quiet_bumps(setup, rows)
}

fn has_quiet_bumps(setup: &Setup, rows: GreekRows) -> bool {
    let (average, model) = (setup.average(), &setup.model);
    let may_condition = setup.job.method.asks_for(Technique::Conditioning).is_none()
        && !model.has_local_vol()
        && model.market.dividends.is_empty();
    let is_conditioned = may_condition
        && average.is_exact
        && is_formula_promising(setup, &average)
        && (model.assets() == 1 || model.has_deterministic_vols());
    let is_hedged = setup.contract.choices().is_some_and(|choices| choices.hedging().is_some());
    let has_many_jumps = setup.contract.as_script().is_some()
        && setup.contract.may_jump()
        && setup.schedule().dates().len() > MOST_SCORED_DATES;
    (is_conditioned || is_hedged || has_many_jumps) && first_derivatives(rows) <= MOST_QUIET_BUMPS
}

fn check(setup: &Setup, rows: GreekRows) -> Result<()> {
    for &greek in &setup.job.method.greeks {
        let reason = match greek {
            Greek::Gamma | Greek::ByCorrelation if rows.assets > MOST_PAIRED_ASSETS => {
                format!("is for at most {MOST_PAIRED_ASSETS} assets")
            }
            _ if rows.has(greek) => continue,
            Greek::ByCorrelation => "needs several assets".to_owned(),
            Greek::ByTerm => "is for a script that has terms".to_owned(),
            _ => "is for local_vol".to_owned(),
        };
        return Err(Error::invalid("method.greeks", format!("{greek} {reason}")));
    }
    Ok(())
}
