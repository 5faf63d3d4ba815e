//! The built-in control variates. Each one's mean is exact for the scheme that is simulated, and
//! where that cannot be had it is left out.

use crate::closed_form::LognormalLevel;
use crate::model::{Dynamics, Scheme, Stepper};
use crate::path::{Combination, Grid, Level, Schedule, Underlying};
use crate::payoff::{Outline, Profile};

/// A control: what it observes, what it pays, and its mean.
pub type Control = (Schedule, Outline, f64);

/// Controls for a payoff with this schedule and outline: the discounted underlying, and the option
/// that the outline becomes when every average in it is geometric. For a barrier or a lookback on
/// one asset, that is the European.
pub fn built_in_controls(
    model: &dyn Dynamics,
    scheme: Scheme,
    stepper: &dyn Stepper,
    grid: &Grid,
    schedule: &Schedule,
    outline: &Outline,
) -> Vec<Control> {
    let times = schedule.times_on(grid);
    let (dates, weights): (Vec<f64>, Vec<f64>) =
        outline.terms().map(|(date, weight)| (times[date], weight)).unzip();
    let (Some(rate), false) = (model.rate(), dates.is_empty()) else { return Vec::new() };
    let setting = Setting {
        model,
        scheme,
        level: Level::new(schedule.underlying(), model.spots()),
        discount: rate.discount(schedule.maturity()),
        schedule: Schedule::new(dates)
            .on(schedule.underlying().clone())
            .maturing(schedule.maturity()),
        outline: Outline { weights, ..outline.clone() },
    };
    let underlying = setting.underlying(stepper, grid);
    let geometric =
        setting.geometric(underlying.as_ref().map(|(_, _, mean)| mean / setting.discount));
    underlying.into_iter().chain(geometric).filter(|(_, _, mean)| mean.is_finite()).collect()
}

/// A payoff's outline, on only the dates that have a weight.
struct Setting<'a> {
    model: &'a dyn Dynamics,
    scheme: Scheme,
    level: Level,
    discount: f64,
    schedule: Schedule,
    outline: Outline,
}

impl Setting<'_> {
    /// The weighted sum of levels. With put-call parity, it makes a call as good as a put.
    fn underlying(&self, stepper: &dyn Stepper, grid: &Grid) -> Option<Control> {
        let outline = Outline { offset: 0.0, is_log: false, ..self.outline.trigger() };
        let (spots, terms) =
            (self.model.spots(), self.schedule.dates().iter().zip(&outline.weights));
        if let Some(level) = self.lognormal(self.schedule.underlying()).filter(|_| spots.len() > 1)
        {
            let mean = terms
                .map(|(&time, weight)| Some(weight * level.forward(time)?.0))
                .sum::<Option<f64>>()?;
            return Some((self.schedule.clone(), outline, self.discount * mean));
        }
        // A level that is no sum has no known mean, so the mean of the prices stands in for it.
        let underlying =
            if self.is_sum() { self.schedule.underlying().clone() } else { Underlying::basket() };
        let mut forwards: Vec<f64> = Level::new(&underlying, spots)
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
        Some((self.schedule.clone().on(underlying), outline, self.discount * mean))
    }

    /// `mean_sum` is the mean of the weighted sum of levels, if it is known.
    fn geometric(&self, mean_sum: Option<f64>) -> Option<Control> {
        let (outline, is_product) = (&self.outline, self.level.as_product().is_some());
        let is_payoff_itself =
            outline.is_exact && is_product && (outline.is_log || outline.weights.len() == 1);
        let is_average = outline.weights.iter().all(|&weight| weight > 0.0)
            && self.schedule.underlying().is_positive();
        (outline.profile != Profile::Line && is_average && !is_payoff_itself).then_some(())?;

        let values =
            self.level.weights.iter().zip(self.model.spots()).map(|(weight, spot)| weight * spot);
        let total: f64 = values.clone().sum();
        let powers = Underlying::geometric()
            .weights(values.map(|value| value / total).collect::<Vec<f64>>());
        let underlying = if is_product { self.schedule.underlying().clone() } else { powers };
        let level = self.lognormal(&underlying)?;
        let rescale = libm::log(self.level.today() / level.today());
        let share: f64 = outline.weights.iter().sum();
        let mut proxy = Outline { is_exact: false, ..outline.clone() };
        if outline.is_log {
            proxy.offset += share * rescale;
        } else {
            proxy.weights.iter_mut().for_each(|weight| *weight /= share);
            (proxy.is_log, proxy.offset) = (true, libm::log(share) + rescale);
            // The strike moves by the gap between the two means, which keeps the moneyness.
            let mean = level.outline(&proxy.trigger(), self.schedule.dates())?;
            proxy.strike -= outline.offset
                + mean_sum.filter(|_| is_product || self.is_sum()).map_or(0.0, |sum| sum - mean);
        }
        let mean = self.discount * level.outline(&proxy, self.schedule.dates())?;
        Some((self.schedule.clone().on(underlying).in_logs(), proxy, mean))
    }

    fn is_sum(&self) -> bool {
        self.level.combination == Combination::Basket
    }

    fn lognormal(&self, underlying: &Underlying) -> Option<LognormalLevel<'_>> {
        LognormalLevel::new(self.model.as_lognormal(self.scheme)?, underlying)
    }
}
