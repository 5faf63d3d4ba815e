//! The law of normal log-returns between observed dates, and its derivatives.

use crate::contract::Period;
use crate::greeks::TimeShift;
use crate::market::InverseCorrelation;
use crate::model::LognormalLaw;
use crate::path::{Observations, Schedule};
use crate::process::Grid;
use crate::{Row, each_path};

pub struct Periods {
    pub assets: usize,
    /// Indexed by date, then by asset.
    periods: Vec<Period>,
    /// The index of the first date after today.
    pub first: usize,
    /// The bumped discount factors for rho and for each theta.
    pub discounting: [DiscountSides; 3],
}

/// Discount factors moved up and down along their derivative, each set with its weight in the central difference.
pub type DiscountSides = [(f64, Vec<f64>); 2];

impl Periods {
    /// `None` unless there is a date after today and every asset has positive variance in every period.
    pub fn new(law: &LognormalLaw, schedule: &Schedule, grid: &Grid) -> Option<Self> {
        let (model, times) = (law.model, schedule.times_on(grid));
        let (rate, assets) = (model.market.rate.as_ref()?, model.assets());
        let shifts =
            [TimeShift::of_today, TimeShift::of_maturity].map(|of| of(model, schedule, grid));
        let starts = [0.0].iter().chain(times);
        let periods = starts.zip(times).flat_map(|(&start, &end)| {
            let shifts = &shifts;
            (0..assets).map(move |asset| period(law, shifts, asset, start, end))
        });

        let paid_on = schedule.discount_times(grid);
        let discounts = Vec::from_iter(paid_on.iter().map(|&time| rate.discount(time)));
        let by_rate = discount_sides(&discounts, paid_on.iter().map(|time| -time).collect());
        let [by_today, by_maturity] = shifts.each_ref().map(|shift| {
            let (on_steps, payments) = paid_on.split_at(times.len() + 1);
            let short_rate = |time| rate.accruing_at(time);
            let on_steps =
                on_steps.iter().map(|&time| -shift.integral_slope(0.0, time, short_rate));
            discount_sides(
                &discounts,
                on_steps
                    .chain(payments.iter().map(|&time| -shift.payment_slope(time, short_rate)))
                    .collect(),
            )
        });
        Some(Self {
            assets,
            periods: periods.collect::<Option<_>>()?,
            first: times.iter().position(|&time| time > 0.0)?,
            discounting: [by_rate, by_today, by_maturity],
        })
    }

    pub fn all(&self) -> &[Period] {
        &self.periods
    }

    pub fn on(&self, date: usize) -> &[Period] {
        &self.periods[date * self.assets..][..self.assets]
    }

    /// An asset's log-return over a period, less its mean.
    pub fn fill_shock(&self, seen: &Observations, date: usize, asset: usize, out: &mut Row) {
        let (end, mean) = (&seen.state(date)[asset], self.on(date)[asset].mean);
        let start = if date > 0 { &seen.state(date - 1)[asset] } else { &Row::ZERO };
        each_path!(|p| out[p] = end[p] - start[p] - mean);
    }
}

fn discount_sides(discounts: &[f64], log_slopes: Vec<f64>) -> DiscountSides {
    let step = 0.5 / log_slopes.iter().fold(1.0, |largest: f64, slope| largest.max(slope.abs()));
    [step, -step].map(|side| {
        let moved = discounts
            .iter()
            .zip(&log_slopes)
            .map(|(discount, slope)| discount * (1.0 + side * slope));
        (0.5 / side, moved.collect())
    })
}

fn period(
    law: &LognormalLaw,
    shifts: &[TimeShift; 2],
    asset: usize,
    start: f64,
    end: f64,
) -> Option<Period> {
    if end == 0.0 {
        return Some(Period::default());
    }
    let (vol, carry) = (law.vols[asset], law.model.asset(asset));
    let (mean, variance) = law.of_asset(asset, start, end);
    let by_time = shifts.each_ref().map(|shift| {
        let of_growth = shift.integral_slope(start, end, |time| carry.drift_at(time));
        let of_variance =
            shift.integral_slope(start, end, |time| vol.accruing_at(time) * vol.accruing_at(time));
        [of_growth - 0.5 * of_variance, 0.5 * of_variance / variance]
    });
    let [of_integral, of_half_variance] = vol.shift_slopes(start, end);
    let by_vol =
        [carry.drift_per_vol * of_integral - of_half_variance, of_half_variance / variance];
    (variance > 1e-16).then(|| Period {
        mean,
        deviation: variance.sqrt(),
        by_rate: if carry.follows_the_rate { end - start } else { 0.0 },
        by_vol,
        by_time,
    })
}

impl InverseCorrelation {
    /// The derivative of a period's log-density by the mean of each asset's log-return.
    pub fn fill_scores(
        &self,
        periods: &Periods,
        seen: &Observations,
        date: usize,
        scratch: &mut [Row],
        scores: &mut [Row],
    ) {
        for (asset, (row, period)) in scratch.iter_mut().zip(periods.on(date)).enumerate() {
            periods.fill_shock(seen, date, asset, row);
            row.scale(1.0 / period.deviation);
        }
        self.map.apply(scratch, scores);
        scores
            .iter_mut()
            .zip(periods.on(date))
            .for_each(|(row, period)| row.scale(1.0 / period.deviation));
    }

    /// An entry of the inverse covariance of a period's log-returns.
    pub fn entry(&self, periods: &[Period], i: usize, j: usize) -> f64 {
        self.matrix[(i, j)] / (periods[i].deviation * periods[j].deviation)
    }
}
