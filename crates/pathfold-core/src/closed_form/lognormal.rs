//! Options on a level that is lognormal: one asset, or a geometric basket, under Black-Scholes.

use super::{black, score, unknown};
use crate::math::{normal_cdf, normal_pdf};
use crate::model::{BlackScholes, Dynamics, Model};
use crate::path::{Level, Underlying};
use crate::payoff::{Asian, Average, Dates, European, Strike, Vanilla};
use crate::{Payoff, Result};

pub struct LognormalLevel<'a> {
    pub(super) model: &'a BlackScholes,
    pub(super) today: f64,
    powers: Vec<f64>,
}

/// A period, with the weight of its log-returns at its start and at its end.
type Exposure = ([f64; 2], [f64; 2]);

impl<'a> LognormalLevel<'a> {
    /// `None` unless the level is lognormal.
    pub fn new(model: &'a BlackScholes, underlying: &Underlying) -> Option<Self> {
        let level = Level::new(underlying, &model.spot);
        let (today, powers) = level.as_product().filter(|&(today, _)| today > 0.0)?;
        Some(Self { model, today, powers: powers.to_vec() })
    }

    /// The mean and variance of the log-return between two times.
    pub fn law(&self, start: f64, end: f64) -> Option<(f64, f64)> {
        self.model.log_return_law(&self.powers, start, end).ok()
    }

    /// The forward level, and the deviation of its log.
    pub(super) fn forward(&self, maturity: f64) -> Option<(f64, f64)> {
        let (mean, variance) = self.law(0.0, maturity)?;
        Some((self.today * libm::exp(mean + 0.5 * variance), variance.sqrt()))
    }

    pub fn european(&self, option: &Vanilla) -> Option<f64> {
        let (forward, deviation) = self.forward(option.maturity)?;
        Some(
            self.model.rate.discount(option.maturity)
                * black(forward, option.strike, deviation, option.right.sign()),
        )
    }

    /// The worth of 1 paid in the money.
    pub fn digital(&self, option: &Vanilla) -> Option<f64> {
        let ((forward, deviation), sign) = (self.forward(option.maturity)?, option.right.sign());
        let chance = match deviation {
            0.0 => f64::from(sign * (forward - option.strike) > 0.0),
            _ => normal_cdf(sign * score(forward, option.strike, deviation)),
        };
        Some(self.model.rate.discount(option.maturity) * chance)
    }

    /// With `observed` times, a continuous average is the trapezoid rule on them.
    pub fn geometric_asian(&self, option: &Asian, observed: Option<&[f64]>) -> Option<f64> {
        (option.average == Average::Geometric).then_some(())?;
        let (future_share, exposures) = self.exposures(option, observed)?;
        let (mut mean, mut variance, mut covariance) =
            (option.past_share() + future_share * libm::log(self.today), 0.0, 0.0);
        for ([start, end], [first, last]) in exposures {
            let (period_mean, period_variance) = self.law(start, end)?;
            mean += 0.5 * (first + last) * period_mean;
            covariance += 0.5 * (first + last) * period_variance;
            variance += (first * first + first * last + last * last) / 3.0 * period_variance;
        }
        let (average, sign) = (libm::exp(mean + 0.5 * variance), option.right.sign());
        let value = match option.strike {
            Strike::Fixed(strike) => black(average, strike, variance.sqrt(), sign),
            Strike::Floating => {
                let (forward, deviation) = self.forward(option.maturity)?;
                black(
                    forward,
                    average,
                    (deviation * deviation + variance - 2.0 * covariance).max(0.0).sqrt(),
                    sign,
                )
            }
        };
        Some(self.model.rate.discount(option.maturity) * value)
    }

    /// The weight of all future fixings, and how much of it each period's log-returns reach.
    fn exposures(&self, option: &Asian, observed: Option<&[f64]>) -> Option<(f64, Vec<Exposure>)> {
        if option.fixings == Dates::Continuous && observed.is_none() && option.maturity > 0.0 {
            let mut edges = self.model.knots();
            edges.retain(|&knot| knot < option.maturity);
            edges.extend([0.0, option.maturity]);
            edges.sort_by(f64::total_cmp);
            let exposure = |pair: &[f64]| {
                ([pair[0], pair[1]], [pair[0], pair[1]].map(|time| 1.0 - time / option.maturity))
            };
            return Some((1.0, edges.windows(2).map(exposure).collect()));
        }
        let schedule = option.schedule().ok()?;
        let (times, mut later) = (observed.unwrap_or(schedule.dates()), 0.0);
        let exposure = |date: usize| {
            later += option.weight(times, date);
            ([if date > 0 { times[date - 1] } else { 0.0 }, times[date]], [later; 2])
        };
        let exposures = (0..times.len()).rev().map(exposure).collect();
        Some((later, exposures))
    }
}

/// The sensitivities of a European option under Black-Scholes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ExactGreeks {
    /// The derivative by the spot.
    pub delta: f64,
    /// The second derivative by the spot.
    pub gamma: f64,
    /// The derivative by the vol.
    pub vega: f64,
    /// The derivative by the rate.
    pub rho: f64,
    /// Minus the derivative by the maturity.
    pub theta: f64,
}

/// The Greeks of an option on one asset, with flat curves and a vol and maturity above 0.
pub fn greeks(model: &BlackScholes, option: &European) -> Result<ExactGreeks> {
    super::Formula::closed_form(option, &Model::from(model.clone()))?;
    let (Vanilla { strike, maturity, .. }, sign) = (option.0.clone(), option.0.right.sign());
    let level = LognormalLevel::new(model, &option.0.underlying)
        .filter(|level| model.spot == [level.today] && model.knots().is_empty());
    let (forward, deviation) = level
        .and_then(|level| level.forward(maturity))
        .filter(|law| law.1 > 0.0)
        .ok_or_else(unknown)?;
    let (spot, discount, d2) =
        (model.spot[0], model.rate.discount(maturity), score(forward, strike, deviation));
    let in_stock = discount * forward * sign * normal_cdf(sign * (d2 + deviation));
    let in_cash = discount * strike * sign * normal_cdf(sign * d2);
    let density = discount * forward * normal_pdf(d2 + deviation);
    Ok(ExactGreeks {
        delta: in_stock / spot,
        gamma: density / (spot * spot * deviation),
        vega: density * maturity.sqrt(),
        rho: in_cash * maturity,
        theta: model.dividend_yield.of(0).at(0.0) * in_stock
            - model.rate.at(0.0) * in_cash
            - 0.5 * density * deviation / maturity,
    })
}
