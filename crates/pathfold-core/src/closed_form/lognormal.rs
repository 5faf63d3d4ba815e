//! Options on a level that is lognormal: one asset, or a geometric basket, of lognormal prices.

use pathfold_kernels::math::{black, normal_cdf, normal_pdf, score};

use super::unknown;
use crate::Result;
use crate::contract::{AveragePayoff, Payoff, PayoffShape, Strike, Vanilla};
use crate::model::{BlackScholes, Dynamics, LognormalLaw, Model};
use crate::path::{Composite, Underlying};
use crate::product::{Asian, Average, Dates, European};

pub struct LognormalLevel<'a> {
    pub(super) model: &'a Dynamics,
    prices: LognormalLaw<'a>,
    pub(super) today: f64,
    powers: Vec<f64>,
}

/// A period's start and end, and the weight on its log-returns at each. The weight is linear in between.
type Exposure = ([f64; 2], [f64; 2]);

impl<'a> LognormalLevel<'a> {
    /// `None` unless the level is lognormal.
    pub fn new(prices: LognormalLaw<'a>, underlying: &Underlying) -> Option<Self> {
        let level = Composite::new(underlying, prices.model.spots());
        let (today, powers) = level.as_product().filter(|&(today, _)| today > 0.0)?;
        Some(Self { model: prices.model, prices, today, powers: powers.to_vec() })
    }

    pub fn today(&self) -> f64 {
        self.today
    }

    /// The mean and variance of the log-return between two times.
    pub fn law(&self, start: f64, end: f64) -> Option<(f64, f64)> {
        self.prices.of_log_return(&self.powers, start, end).ok()
    }

    /// The forward level, and the standard deviation of the log-level at `maturity`.
    pub fn forward(&self, maturity: f64) -> Option<(f64, f64)> {
        let (mean, variance) = self.law(0.0, maturity)?;
        Some((self.today * libm::exp(mean + 0.5 * variance), variance.sqrt()))
    }

    /// The undiscounted expected payoff, with fixings at `times`. The payoff's average must be
    /// lognormal: geometric, or a positive multiple of one level.
    pub fn mean_of(&self, payoff: &AveragePayoff, times: &[f64]) -> Option<f64> {
        let (forward, deviation) = if payoff.is_log {
            let (mean, variance, _) =
                self.log_sum(payoff.offset, &exposures(&payoff.weights, times))?;
            (libm::exp(mean + 0.5 * variance), variance.sqrt())
        } else {
            self.forward(*times.last()?)?
        };
        let (strike, sign) = (payoff.strike, payoff.sign);
        Some(match payoff.profile {
            PayoffShape::Line => sign * (forward - strike),
            PayoffShape::Ramp => black(forward, strike, deviation, sign),
            PayoffShape::Step(cash) if deviation == 0.0 => {
                cash * f64::from(sign * (forward - strike) > 0.0)
            }
            PayoffShape::Step(cash) => cash * normal_cdf(sign * score(forward, strike, deviation)),
        })
    }

    pub fn european(&self, option: &Vanilla) -> Option<f64> {
        self.at_maturity(option, PayoffShape::Ramp)
    }

    pub fn at_maturity(&self, option: &Vanilla, profile: PayoffShape) -> Option<f64> {
        let payoff = AveragePayoff { profile, ..AveragePayoff::vanilla(option, 1, true) };
        Some(
            self.model.market.discount(option.maturity)
                * self.mean_of(&payoff, &[option.maturity])?,
        )
    }

    pub fn geometric_asian(&self, option: &Asian) -> Option<f64> {
        (option.average == Average::Geometric).then_some(())?;
        let exposures = if option.fixings == Dates::Continuous && option.maturity > 0.0 {
            let mut edges = self.model.knots();
            edges.retain(|&knot| knot < option.maturity);
            edges.extend([0.0, option.maturity]);
            edges.sort_by(f64::total_cmp);
            edges
                .windows(2)
                .map(|pair| {
                    (
                        [pair[0], pair[1]],
                        [pair[0], pair[1]].map(|time| 1.0 - time / option.maturity),
                    )
                })
                .collect()
        } else {
            let times = option.schedule().ok()?.dates;
            exposures(&option.weights(&times).collect::<Vec<f64>>(), &times)
        };
        let (mean, variance, covariance) = self.log_sum(option.past_share(), &exposures)?;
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
        Some(self.model.market.discount(option.maturity) * value)
    }

    /// The mean and variance of a weighted sum of log-levels, and its covariance with the final log-level.
    fn log_sum(&self, offset: f64, exposures: &[Exposure]) -> Option<(f64, f64, f64)> {
        let share = exposures.first().map_or(0.0, |(_, [whole, _])| *whole);
        let (mut mean, mut variance, mut covariance) =
            (offset + share * libm::log(self.today), 0.0, 0.0);
        for &([start, end], [first, last]) in exposures {
            let (period_mean, period_variance) = self.law(start, end)?;
            mean += 0.5 * (first + last) * period_mean;
            covariance += 0.5 * (first + last) * period_variance;
            variance += (first * first + first * last + last * last) / 3.0 * period_variance;
        }
        Some((mean, variance, covariance))
    }
}

/// Turns fixing weights into period weights: a period's log-return carries the weights of all fixings from its end on.
fn exposures(weights: &[f64], times: &[f64]) -> Vec<Exposure> {
    let (mut exposures, mut later) = (vec![([0.0; 2], [0.0; 2]); times.len()], 0.0);
    for date in (0..times.len()).rev() {
        later += weights[date];
        exposures[date] = ([if date > 0 { times[date - 1] } else { 0.0 }, times[date]], [later; 2]);
    }
    exposures
}

/// The sensitivities of a European option under Black-Scholes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ExactGreeks {
    /// The derivative with respect to the spot.
    pub delta: f64,
    /// The second derivative with respect to the spot.
    pub gamma: f64,
    /// The derivative with respect to the vol.
    pub vega: f64,
    /// The derivative with respect to the rate.
    pub rho: f64,
    /// The change in value per year as time passes.
    pub theta: f64,
}

/// The Greeks of an option on one asset, with flat curves and a vol and maturity above 0.
pub fn greeks(model: &BlackScholes, option: &European) -> Result<ExactGreeks> {
    super::Formula::closed_form(option, &Model::from(model.clone()))?;
    let model = model.dynamics()?;
    let (Vanilla { strike, maturity, .. }, sign) = (option.0.clone(), option.0.right.sign());
    let level = super::lognormal(&model, &option.0.underlying).filter(|level| {
        model.spots() == [level.today]
            && model.knots().is_empty()
            && model.market.has_plain_drifts()
    });
    let (forward, deviation) = level
        .and_then(|level| level.forward(maturity))
        .filter(|law| law.1 > 0.0)
        .ok_or_else(unknown)?;
    let paid = option.0.payment.unwrap_or(maturity);
    let (spot, discount, d2) =
        (model.spots()[0], model.market.discount(paid), score(forward, strike, deviation));
    let in_stock = discount * forward * sign * normal_cdf(sign * (d2 + deviation));
    let in_cash = discount * strike * sign * normal_cdf(sign * d2);
    let density = discount * forward * normal_pdf(d2 + deviation);
    Ok(ExactGreeks {
        delta: in_stock / spot,
        gamma: density / (spot * spot * deviation),
        vega: density * maturity.sqrt(),
        rho: in_cash * maturity - (in_stock - in_cash) * (paid - maturity),
        theta: model.market.dividend_yield.of(0).at(0.0) * in_stock
            + libm::log(discount) / paid * in_cash
            - 0.5 * density * deviation / maturity,
    })
}
