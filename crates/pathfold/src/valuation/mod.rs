//! The result of pricing a job.

mod fit;
mod groups;

use std::fmt;

pub use fit::SurfaceFit;
use groups::Groups;
use pathfold_core::contract::Party;
use pathfold_core::multilevel::Outcome;
use pathfold_core::stats::{Summary, interval_multiplier};
use pathfold_lsm::{DualityGap, Trained};
use serde::Serialize;

use crate::plan::{Plan, Target};
use crate::{CalendarDate, Estimate, Greeks, Method};

/// A price with its error bar. Its serde form is the result of the job format.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Valuation {
    /// The job's label.
    pub id: Option<String>,
    /// The present value of one unit.
    pub price: f64,
    /// The standard deviation of the price over seeds: the error of sampling alone.
    pub std_error: f64,
    /// The allowance in `ci` for discretization bias and for a suboptimal exercise policy.
    pub bias: f64,
    /// The confidence interval, low end first. It allows for sampling and for `bias`.
    pub ci: [f64; 2],
    /// How many paths made the price.
    pub paths: u64,
    /// The method that ran, with every choice made.
    pub method: Method,
    /// Warnings about the inputs or the reliability of the result.
    pub warnings: Vec<String>,
    /// The Greeks that were asked for.
    #[serde(skip_serializing_if = "Greeks::is_empty")]
    pub greeks: Greeks,
    /// The dual upper bound on the true value, if it was asked for and the holder has the exercise
    /// right. A Bermudan's `price` estimates a lower bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<Estimate>,
    /// The dual lower bound, given instead if the issuer has the right: a suboptimal call policy leaves
    /// `price` too high.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<Estimate>,
    /// Under local vol, the model's implied vol errors against its quotes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fit: Option<SurfaceFit>,
    /// The expected cash flows by date, if they were asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cash_flows: Vec<CashFlow>,
    /// With multilevel Monte Carlo, the levels, coarsest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<LevelEstimate>,
    /// The position's value, quantity × price, if the job has a quantity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The job's names for its assets, in the order of the Greeks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assets: Vec<String>,
    #[serde(skip)]
    pub(crate) groups: Groups,
}

/// The expected cash flow on one date.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CashFlow {
    /// The date, in years from today.
    pub time: f64,
    /// The expected amount that the holder receives, undiscounted.
    pub amount: f64,
    /// `amount` discounted to today. The present values add up to the price.
    pub present_value: f64,
    /// The probability that the contract ends on this date. The probabilities add up to 1.
    pub stop_probability: f64,
    /// If the job has a calendar, the date of `time`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<CalendarDate>,
}

/// One level of a multilevel result.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LevelEstimate {
    /// The number of time steps in the level's fine paths.
    pub steps: usize,
    /// The number of paths simulated on the level.
    pub paths: u64,
    /// The level's term of the price: the mean of fine minus coarse, or on the coarsest level the mean value.
    pub mean: f64,
    /// The variance of one sample of the level's term.
    pub variance: f64,
}

impl Valuation {
    pub(crate) fn new(plan: &Plan, outcome: &Outcome, dual: Option<DualityGap>) -> Self {
        let (setup, levels) = (plan.setup, &outcome.levels);
        let value = levels.iter().map(|level| level.mean.value).sum();
        let std_error =
            levels.iter().fold(0.0, |error, level| libm::hypot(error, level.mean.std_error));
        let freedom = levels.iter().map(|level| level.freedom).min().unwrap_or(1);
        let bias = plan.bias(outcome);
        let reach = bias + std_error * interval_multiplier(setup.job.method.confidence, freedom);
        let paths = |level: &Summary| level.samples * plan.design.paths_per_sample();
        let bound = |party: Party| {
            let DualityGap { gap, .. } = dual.filter(|dual| dual.party == party)?;
            Some(Estimate::new(
                value + party.sign() * gap.value,
                libm::hypot(std_error, gap.std_error),
            ))
        };
        let mut valuation = Self {
            id: setup.job.id.clone(),
            price: value,
            std_error,
            bias,
            ci: [value - reach, value + reach],
            paths: levels.iter().map(paths).sum(),
            method: plan.method(levels[0].samples),
            warnings: [setup.input_warnings(), plan.warnings(outcome)].concat(),
            greeks: plan.greeks(&levels[0]),
            upper_bound: bound(Party::Holder),
            lower_bound: bound(Party::Issuer),
            fit: None,
            cash_flows: Vec::new(),
            levels: Vec::new(),
            value: None,
            assets: setup.job.assets.clone(),
            groups: Groups::new(levels, setup.greek_rows(), freedom),
        };
        if let Target::Rmse(_, ladder) = &plan.target {
            let estimate = |(index, level): (usize, &Summary)| LevelEstimate {
                steps: ladder.steps(index),
                paths: paths(level),
                mean: level.mean.value + 0.0,
                variance: level.variance,
            };
            valuation.levels = levels.iter().enumerate().map(estimate).collect();
        }
        if let Some(trained) = &plan.trained {
            valuation.allow_for_today(plan, trained);
        }
        // Adding 0 turns -0 into 0.
        valuation.ci.iter_mut().chain([&mut valuation.price]).for_each(|value| *value += 0.0);
        valuation.value = setup.job.quantity.map(|quantity| quantity * valuation.price + 0.0);
        valuation
    }

    /// The price with its errors.
    #[doc(hidden)]
    pub fn estimate(&self) -> Estimate {
        let mut estimate = Estimate::new(self.price, self.std_error);
        estimate.bias = self.bias;
        estimate
    }

    /// Allows for exercise today: the paths give only the continuation value, which the intrinsic value may exceed.
    fn allow_for_today(&mut self, plan: &Plan, trained: &Trained) {
        if let Some(price) = trained.settled_price() {
            (self.price, self.std_error, self.bias, self.ci) = (price, 0.0, 0.0, [price; 2]);
            self.warnings = plan.setup.input_warnings();
        }
        self.warnings.extend(trained.greek_warnings(&self.greeks));
        if let Some(intrinsic) = trained.taken_today(self.price) {
            let by_term = std::mem::take(&mut self.greeks.by_term);
            self.greeks = plan.vanishing_greeks();
            self.greeks.set_to(intrinsic);
            if !by_term.is_empty() {
                self.greeks.by_term.clear();
                self.warnings
                    .push("by_term is left out, as the option is exercised today".to_owned());
            }
        }
        self.price = self.price.max(trained.floor());
        self.ci = self.ci.map(|end| end.max(trained.floor()));
        self.upper_bound.iter_mut().for_each(|bound| bound.value = bound.value.max(self.price));
    }
}

/// The price to the digits that its total error allows, as in `7.0229 ± 0.0011`.
impl fmt::Display for Valuation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.estimate().to_string())
    }
}
