//! The choice of how to estimate Greeks.

use std::cell::OnceCell;

use pathfold_core::greeks::{Adjoint, Estimator, GreekRows, Suitability};
use pathfold_kernels::random::{Purpose, Streams};

use crate::plan::claim::is_formula_promising;
use crate::setup::Setup;
use crate::{Error, Greek, GreekMethod, Result, Technique};

/// The rows for gamma and the correlations, and their scenarios, grow with the square of the assets.
const MOST_PAIRED_ASSETS: usize = 64;
/// A conditioned value, or a hedged policy, leaves bumps so little noise that they beat the adjoint
/// for up to this many rows.
const MOST_QUIET_BUMPS: usize = 12;
/// The noise of likelihood ratios grows with the dates, and up to this many they beat the adjoint.
const MOST_SCORED_DATES: usize = 16;

/// The six usual Greeks come from the estimator, if there is one. Any other comes from the adjoint
/// if that is used and can give it, and otherwise from bumps.
pub struct MethodChoice {
    /// What the result reports. There is none if no Greek is asked for.
    pub method: Option<GreekMethod>,
    pub estimator: Option<Estimator>,
    pub has_adjoint: bool,
    /// Why the adjoint, which the job leaves no way around, may be off.
    pub doubt: Option<&'static str>,
}

pub fn is_usual(greek: Greek) -> bool {
    greek as usize <= Greek::MaturityTheta as usize
}

impl MethodChoice {
    /// Left to choose, this goes by what has the least error for its time: see `benches/greeks.rs`.
    /// `suitability` keeps whether the adjoint serves the job, so that its coarser grids choose alike.
    pub fn new(setup: &Setup, suitability: &OnceCell<Result<Suitability>>) -> Result<Self> {
        let (given, rows) = (&setup.job.method, setup.greek_rows());
        if given.greeks.is_empty() {
            return Ok(Self { method: None, estimator: None, has_adjoint: false, doubt: None });
        }
        check(setup, rows)?;
        let asks_for_conditioning = given.asks_for(Technique::Conditioning) == Some(true);
        let estimator = |method| {
            let law = setup
                .model
                .lognormal_law(setup.time_steps.scheme)
                .filter(|_| given.bumps.is_none() && !asks_for_conditioning)?;
            Estimator::new(method, rows.only(is_usual), &law, &setup.contract, &setup.grid)
        };
        // Conditioning by a formula takes a factor out of the paths.
        let may_reverse = || -> Result<bool> {
            let is_barred =
                given.bumps.is_some() || asks_for_conditioning && setup.average().is_exact;
            let trial_paths = Streams::new(given.seed, Purpose::Pilot).part(1);
            let find = || Adjoint::suitability(setup.paths(), &*setup.contract, trial_paths);
            let is_needed =
                rows.has(Greek::VegaByQuote) || given.greek_method == Some(GreekMethod::Adjoint);
            Ok(!is_barred
                && match suitability.get_or_init(find).clone()? {
                    Suitability::Impossible => false,
                    Suitability::Doubtful(_) => is_needed,
                    Suitability::Sound => true,
                })
        };
        let with = |method, estimator: Option<Estimator>| -> Result<Self> {
            let has_others = rows.only(is_usual) != rows;
            let has_adjoint = method == GreekMethod::Adjoint
                || estimator.is_some() && has_others && may_reverse()?;
            if rows.has(Greek::VegaByQuote) && !has_adjoint {
                let reason = "vega_by_quote needs the adjoint: a built-in product or a script, with time to run, no bumps, and one asset if a barrier or a lookback is watched continuously";
                return Err(Error::invalid("method.greeks", reason));
            }
            let doubt = match suitability.get() {
                Some(&Ok(Suitability::Doubtful(reason))) if has_adjoint => Some(reason),
                _ => None,
            };
            Ok(Self { method: Some(method), estimator, has_adjoint, doubt })
        };
        let by_hand = [GreekMethod::Pathwise, GreekMethod::LikelihoodRatio];
        match given.greek_method {
            None => {
                // Scores also give gamma with no bump, and are the only way for a payoff of the user's own.
                let likes_scores = setup.contract.may_jump()
                    && (setup.schedule().dates().len() <= MOST_SCORED_DATES
                        || rows.has(Greek::Gamma)
                        || !may_reverse()?);
                let tried = by_hand
                    .into_iter()
                    .take(1 + usize::from(likes_scores))
                    .filter(|_| rows.only(is_usual).count() > 0);
                match tried.filter_map(|method| Some((method, estimator(method)?))).next() {
                    Some((method, estimator)) => with(method, Some(estimator)),
                    None if beats_bumps(setup, rows) && may_reverse()? => {
                        with(GreekMethod::Adjoint, None)
                    }
                    None => with(GreekMethod::Bump, None),
                }
            }
            Some(GreekMethod::Bump) => with(GreekMethod::Bump, None),
            Some(GreekMethod::Adjoint) if may_reverse()? => with(GreekMethod::Adjoint, None),
            Some(method) => {
                match (method != GreekMethod::Adjoint).then(|| estimator(method)).flatten() {
                    Some(estimator) => with(method, Some(estimator)),
                    None => {
                        let others =
                            [(GreekMethod::Adjoint, may_reverse()?), (GreekMethod::Bump, true)];
                        let valid = by_hand
                            .map(|other| (other, estimator(other).is_some()))
                            .into_iter()
                            .chain(others);
                        Err(refusal(method, given.bumps.is_some() || asks_for_conditioning, valid))
                    }
                }
            }
        }
    }

    pub fn allows_conditioning(&self, is_by_formula: bool) -> bool {
        self.estimator.is_none() && !(self.has_adjoint && is_by_formula)
    }
}

fn beats_bumps(setup: &Setup, rows: GreekRows) -> bool {
    let count = rows.only(|greek| !matches!(greek, Greek::Gamma | Greek::ByTerm)).count();
    let (average, model) = (setup.average(), &setup.model);
    let may_condition = setup.job.method.asks_for(Technique::Conditioning).is_none()
        && !model.has_local_vol()
        && model.market.dividends.is_empty();
    let is_conditioned = may_condition
        && average.is_exact
        && is_formula_promising(setup, &average)
        && (model.assets() == 1 || model.has_known_vols());
    let is_hedged = setup.contract.choices().is_some_and(|choices| choices.hedging().is_some());
    let is_wild = model.has_wild_slopes(setup.schedule().maturity());
    let has_quiet_bumps = (is_conditioned || is_hedged) && count <= MOST_QUIET_BUMPS;
    rows.has(Greek::VegaByQuote) || count > 0 && !is_wild && !has_quiet_bumps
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

fn refusal(
    method: GreekMethod,
    is_barred: bool,
    others: impl Iterator<Item = (GreekMethod, bool)>,
) -> Error {
    let cause = if is_barred {
        "does not go with conditioning or with bumps"
    } else {
        "would be biased or undefined for this model, scheme, product and Greeks"
    };
    let valid = Vec::from_iter(
        others.filter(|&(_, is_valid)| is_valid).map(|(other, _)| other.to_string()),
    );
    Error::invalid("method.greek_method", format!("{method} {cause}; use {}", valid.join(" or ")))
}
