//! What pricing gives back.

use std::fmt;

use pathfold_core::stats::Summary;
use serde::Serialize;

use crate::plan::Plan;
use crate::{Estimate, Greeks, LevelEstimate, Method, greeks};

/// A price with its error bar. Its serde form is the result of the job format.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Valuation {
    /// The job's label.
    pub id: Option<String>,
    /// The present value of one unit.
    pub price: f64,
    /// The standard deviation of the price over seeds. It leaves out the bias of time steps and,
    /// with early exercise, what the fitted policy loses.
    pub std_error: f64,
    /// The confidence interval, low end first.
    pub ci: [f64; 2],
    /// How many paths made the price.
    pub paths: u64,
    /// The method that ran, with every choice made.
    pub method: Method,
    /// Reasons to look twice at the result.
    pub warnings: Vec<String>,
    /// The Greeks that were asked for.
    #[serde(skip_serializing_if = "Greeks::is_empty")]
    pub greeks: Greeks,
    /// With early exercise and if it was asked for, an estimate that the true value is not above.
    /// A Bermudan's price is one that it is not below.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<Estimate>,
    /// With multilevel Monte Carlo, the levels, coarsest first. The interval then allows for the
    /// estimated bias, and the standard error does not.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<LevelEstimate>,
}

impl Valuation {
    pub(crate) fn new(plan: &Plan, summary: &Summary) -> Self {
        let mut greeks = plan.request.greek_rows().read(&summary.extras);
        let (request, trained) = (plan.request, plan.trained.as_ref());
        let (mut mean, mut reach) = (summary.mean, summary.reach(plan.method.confidence));
        let mut warnings = request.input_warnings();
        let floor = trained.and_then(|trained| trained.floor);
        if let Some(floor) =
            floor.filter(|_| trained.is_some_and(|trained| trained.is_exercised_today))
        {
            (mean, reach) = (Estimate::new(floor, 0.0), 0.0);
        } else {
            warnings.extend(
                trained.iter().flat_map(|trained| &trained.warnings).chain(&plan.warnings).cloned(),
            );
            warnings.extend(plan.stop.warnings(summary));
            warnings.extend(request.bias_warning(mean.value));
        }
        if !greeks.is_empty() && trained.is_some_and(|trained| trained.is_near_boundary) {
            warnings.push("the spot is near the exercise boundary, where gamma jumps, so the Greeks may be off by more than their error bars".to_owned());
        }
        let carry = request.model().carry_with_dividends(request.schedule.maturity());
        if greeks.rho.is_some() && trained.is_some() && carry < 2e-5 {
            warnings.push("with no rate and no yield, early exercise sets in on one side of any move in the rate, so rho may be off by a few percent".to_owned());
        }
        if trained.is_some_and(|trained| trained.is_worth_exercising(mean.value)) {
            greeks::set_to_exercise(request, &mut greeks);
        }
        // Adding 0 turns -0 into 0.
        let at_least_floor = |value: f64| floor.map_or(value, |floor| value.max(floor)) + 0.0;
        Self {
            id: request.job.id.clone(),
            price: at_least_floor(mean.value),
            std_error: mean.std_error,
            ci: [mean.value - reach, mean.value + reach].map(at_least_floor),
            paths: summary.samples * plan.design.paths_per_sample(),
            method: plan.method.clone(),
            warnings,
            greeks,
            levels: Vec::new(),
            upper_bound: plan.gap.map(|gap| {
                Estimate::new(
                    at_least_floor(summary.mean.value + gap.value).max(mean.value),
                    libm::hypot(summary.mean.std_error, gap.std_error),
                )
            }),
        }
    }
}

/// The price to the digits that its error allows, as in `7.0229 ± 0.0011`.
impl fmt::Display for Valuation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Estimate::new(self.price, self.std_error).to_string())
    }
}
