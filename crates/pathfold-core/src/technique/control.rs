//! The built-in control variates. Each one's mean is exact for the simulated scheme; a control with
//! no such mean is left out.

use crate::closed_form::LognormalLevel;
use crate::contract::{AveragePayoff, PayoffShape};
use crate::model::{Dynamics, Stepper};
use crate::path::{Combination, Composite, PathSetup, Schedule, Underlying};
use crate::process::{Grid, Scheme};

/// A control: what it observes, what it pays, and its mean.
pub type Control = (Schedule, AveragePayoff, f64);

/// Controls for a payoff on an average: the discounted underlying, and the option
/// that the payoff becomes when every average in it is geometric. For a barrier or a lookback on
/// one asset, that is the European.
pub fn built_in_controls(
    PathSetup { model, scheme, grid, .. }: PathSetup,
    stepper: &dyn Stepper,
    schedule: &Schedule,
    payoff: &AveragePayoff,
) -> Vec<Control> {
    let times = schedule.times_on(grid);
    let (dates, weights): (Vec<f64>, Vec<f64>) =
        payoff.terms().map(|(date, weight)| (times[date], weight)).unzip();
    let (Some(rate), false) = (&model.market.rate, dates.is_empty()) else { return Vec::new() };
    let target = Target {
        model,
        scheme,
        level: Composite::new(schedule.underlying(), model.spots()),
        discount: rate.discount(schedule.maturity()),
        schedule: Schedule::new(dates)
            .on(schedule.underlying().clone())
            .maturing(schedule.maturity()),
        payoff: AveragePayoff { weights, ..payoff.clone() },
    };
    let underlying = target.underlying(stepper, grid);
    let geometric =
        target.geometric(underlying.as_ref().map(|(_, _, mean)| mean / target.discount));
    underlying.into_iter().chain(geometric).filter(|(_, _, mean)| mean.is_finite()).collect()
}

/// The payoff that is to be controlled, on only the dates that have a weight.
struct Target<'a> {
    model: &'a Dynamics,
    scheme: Scheme,
    level: Composite,
    discount: f64,
    schedule: Schedule,
    payoff: AveragePayoff,
}

impl Target<'_> {
    /// The discounted weighted sum of levels, as a control. By put-call parity it gives a call the error of the put.
    fn underlying(&self, stepper: &dyn Stepper, grid: &Grid) -> Option<Control> {
        let payoff = AveragePayoff { offset: 0.0, is_log: false, ..self.payoff.average() };
        let (spots, terms) =
            (self.model.spots(), self.schedule.dates().iter().zip(&payoff.weights));
        if let Some(level) = self.lognormal(self.schedule.underlying()).filter(|_| spots.len() > 1)
        {
            let mean = terms
                .map(|(&time, weight)| Some(weight * level.forward(time)?.0))
                .sum::<Option<f64>>()?;
            return Some((self.schedule.clone(), payoff, self.discount * mean));
        }
        // A level that is not a weighted sum has no known mean, so use the equally weighted basket instead.
        let underlying =
            if self.is_sum() { self.schedule.underlying().clone() } else { Underlying::basket() };
        let mut forwards: Vec<f64> = Composite::new(&underlying, spots)
            .weights
            .iter()
            .zip(spots)
            .map(|(weight, spot)| weight * spot)
            .collect();
        let (mut steps, mut mean) = (0, 0.0);
        for (&time, weight) in terms {
            for step in std::mem::replace(&mut steps, grid.position(time))..steps {
                for (asset, forward) in forwards.iter_mut().enumerate() {
                    *forward *= stepper.growth(step, asset)?;
                }
            }
            mean += weight * forwards.iter().sum::<f64>();
        }
        Some((self.schedule.clone().on(underlying), payoff, self.discount * mean))
    }

    /// The geometric-average option, as a control. `mean_sum` is the mean of the weighted sum of levels, if known.
    fn geometric(&self, mean_sum: Option<f64>) -> Option<Control> {
        let (payoff, is_product) = (&self.payoff, self.level.as_product().is_some());
        let is_payoff_itself =
            payoff.is_exact && is_product && (payoff.is_log || payoff.weights.len() == 1);
        let is_average = payoff.weights.iter().all(|&weight| weight > 0.0)
            && self.schedule.underlying().is_positive();
        (payoff.profile != PayoffShape::Line && is_average && !is_payoff_itself).then_some(())?;

        let values =
            self.level.weights.iter().zip(self.model.spots()).map(|(weight, spot)| weight * spot);
        let total: f64 = values.clone().sum();
        let powers = Underlying::geometric()
            .weights(values.map(|value| value / total).collect::<Vec<f64>>());
        let underlying = if is_product { self.schedule.underlying().clone() } else { powers };
        let level = self.lognormal(&underlying)?;
        let rescale = libm::log(self.level.today() / level.today());
        let share: f64 = payoff.weights.iter().sum();
        let mut proxy = AveragePayoff { is_exact: false, ..payoff.clone() };
        if payoff.is_log {
            proxy.offset += share * rescale;
        } else {
            proxy.weights.iter_mut().for_each(|weight| *weight /= share);
            (proxy.is_log, proxy.offset) = (true, libm::log(share) + rescale);
            // Shift the strike by the gap between the arithmetic and geometric means, which keeps the moneyness.
            let mean = level.mean_of(&proxy.average(), self.schedule.dates())?;
            proxy.strike -= payoff.offset
                + mean_sum.filter(|_| is_product || self.is_sum()).map_or(0.0, |sum| sum - mean);
        }
        let mean = self.discount * level.mean_of(&proxy, self.schedule.dates())?;
        Some((self.schedule.clone().on(underlying).in_logs(), proxy, mean))
    }

    fn is_sum(&self) -> bool {
        self.level.combination == Combination::Basket
    }

    fn lognormal(&self, underlying: &Underlying) -> Option<LognormalLevel<'_>> {
        LognormalLevel::new(self.model.lognormal_law(self.scheme)?, underlying)
    }
}
