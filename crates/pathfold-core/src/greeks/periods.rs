//! The law of Black-Scholes log-returns between observed dates, and its derivatives.

use ndarray::Array2;

use super::{Decay, TimeShift};
use crate::linalg::{LeastSquares, RowMap};
use crate::market::Curve;
use crate::model::{BlackScholes, Dynamics};
use crate::path::{Grid, Observations, Schedule};
use crate::{Row, each_path};

/// One asset's log-return over the period that ends on a date.
#[derive(Debug, Clone, Copy, Default)]
pub struct Period {
    pub mean: f64,
    /// It is 0 only for a date that is today.
    pub deviation: f64,
    pub(super) length: f64,
    /// The derivatives of the mean and of the log of the deviation, for vega and for each theta.
    pub(super) by_vol: [f64; 2],
    pub(super) by_time: [[f64; 2]; 2],
}

pub struct Periods {
    pub assets: usize,
    /// By date, then by asset.
    periods: Vec<Period>,
    /// The first date after today.
    pub first: usize,
    /// For rho and for each theta: discounts moved along their derivative and against it, each with its
    /// weight in the difference.
    pub discounting: [[(f64, Vec<f64>); 2]; 3],
}

impl Periods {
    /// `None` unless there is a date after today and every asset moves in every period.
    pub fn new(model: &BlackScholes, schedule: &Schedule, grid: &Grid) -> Option<Self> {
        let (times, maturity) = (schedule.times_on(grid), schedule.maturity);
        let shifts = [Decay::Today, Decay::Maturity]
            .map(|decay| TimeShift::new(decay, model, schedule, grid));
        let period = |date: usize, asset: usize| {
            let (start, end) = (if date > 0 { times[date - 1] } else { 0.0 }, times[date]);
            if end == 0.0 {
                return Some(Period::default());
            }
            let (vol, variance) = (model.vol.of(asset), model.variance(asset, start, end));
            let by_time = shifts.each_ref().map(|shift| {
                let slope = |curve: &Curve| {
                    shift.integral_slope(start, end, |time| curve.accruing_at(time))
                };
                let of_growth = slope(&model.rate) - slope(model.dividend_yield.of(asset));
                let of_variance = shift.integral_slope(start, end, |time| {
                    vol.accruing_at(time) * vol.accruing_at(time)
                });
                [of_growth - 0.5 * of_variance, 0.5 * of_variance / variance]
            });
            (variance > 1e-16).then(|| Period {
                mean: model.growth(asset, start, end) - 0.5 * variance,
                deviation: variance.sqrt(),
                length: end - start,
                by_vol: [-vol.integral(start, end), vol.integral(start, end) / variance],
                by_time,
            })
        };
        let assets = model.spot.len();
        let moved = |slope: &dyn Fn(f64) -> f64| {
            let times = || times.iter().copied().chain([maturity]);
            let step = 0.5 / times().fold(1.0, |largest: f64, time| largest.max(slope(time).abs()));
            [step, -step].map(|side| {
                (
                    0.5 / side,
                    times()
                        .map(|time| model.rate.discount(time) * (1.0 + side * slope(time)))
                        .collect(),
                )
            })
        };
        let [by_today, by_maturity] = shifts.each_ref().map(|shift| {
            moved(&|time| -shift.integral_slope(0.0, time, |time| model.rate.accruing_at(time)))
        });
        Some(Self {
            assets,
            periods: (0..times.len() * assets)
                .map(|index| period(index / assets, index % assets))
                .collect::<Option<_>>()?,
            first: times.iter().position(|&time| time > 0.0)?,
            discounting: [moved(&|time| -time), by_today, by_maturity],
        })
    }

    pub fn all(&self) -> &[Period] {
        &self.periods
    }

    pub fn on(&self, date: usize) -> &[Period] {
        &self.periods[date * self.assets..][..self.assets]
    }

    /// An asset's log-return over a period, less its mean.
    pub fn fill_surprise(&self, seen: &Observations, date: usize, asset: usize, out: &mut Row) {
        let (end, mean) = (&seen.state(date)[asset], self.on(date)[asset].mean);
        let start = if date > 0 { &seen.state(date - 1)[asset] } else { &Row::ZERO };
        each_path!(|p| out[p] = end[p] - start[p] - mean);
    }
}

/// The inverse of the correlation, which the density of the log-returns needs.
pub struct Precision {
    pub matrix: Array2<f64>,
    map: RowMap,
}

impl Precision {
    /// `None` if the correlation is singular, so that there is no density.
    pub fn new(model: &BlackScholes) -> Option<Self> {
        let assets = model.spot.len();
        let equations = LeastSquares::new(&model.correlation().ok()?.to_matrix(assets))
            .filter(|equations| equations.rank() == assets)?;
        let columns = (0..assets).flat_map(|i| {
            equations.solve(&(0..assets).map(|j| f64::from(i == j)).collect::<Vec<f64>>())
        });
        let matrix = Array2::from_shape_vec((assets, assets), columns.collect()).ok()?;
        Some(Self { map: RowMap::new(&matrix), matrix })
    }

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
            periods.fill_surprise(seen, date, asset, row);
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
