//! Exact steps of a lognormal price, forward in time or backward.

use super::{Coordinate, Discretization, Grid, Needs, ReverseStep, Reversible, StepRows};
use crate::market::{Asset, Curve};
use crate::{Row, each_path};

/// The law of the next log-return given the last: normal, with a mean linear in the last.
#[derive(Clone, Copy)]
struct Transition {
    keep: f64,
    drift: f64,
    deviation: f64,
}

pub struct Lognormal(Vec<Transition>);

impl Lognormal {
    pub fn forward(asset: Asset, vol: &Curve, grid: &Grid) -> Self {
        Self(grid.spans().map(|(start, end)| leap(asset, vol, start, end)).collect())
    }

    /// Steps backward: the first step jumps to the end of the grid, and the others go back by Brownian bridge.
    pub fn backward(asset: Asset, vol: &Curve, grid: &Grid) -> Self {
        let from_today = |&time: &f64| leap(asset, vol, 0.0, time);
        let leaps = Vec::from_iter(grid.times()[1..].iter().rev().map(from_today));
        let back = |(known, target): (&Transition, &Transition)| {
            let share =
                if known.deviation > 0.0 { target.deviation / known.deviation } else { 0.0 };
            let keep = (share * share).min(1.0);
            let deviation = target.deviation * (1.0 - keep).sqrt();
            Transition { keep, drift: target.drift - keep * known.drift, deviation }
        };
        let bridged = leaps.iter().zip(leaps.iter().skip(1)).map(back);
        Self(leaps.first().copied().into_iter().chain(bridged).collect())
    }
}

fn leap(asset: Asset, vol: &Curve, start: f64, end: f64) -> Transition {
    let variance = vol.variance(start, end);
    let drift = asset.growth(start, end) - 0.5 * variance;
    Transition { keep: 1.0, drift, deviation: variance.sqrt() }
}

impl Discretization for Lognormal {
    fn needs(&self) -> Needs {
        Needs::price_alone(Coordinate::LogReturn)
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, .. }: StepRows) {
        let (Transition { keep, drift, deviation }, z) = (self.0[step], &noise[0]);
        each_path!(|p| log_return[p] = z[p].mul_add(deviation, log_return[p].mul_add(keep, drift)));
    }

    fn reversible(&self) -> Option<&dyn Reversible> {
        Some(self)
    }

    fn fill_terms(&self, step: usize, _: &Row, terms: &mut [Row; 3]) {
        let Transition { drift, deviation, .. } = self.0[step];
        terms.iter_mut().zip([drift, deviation, 0.0]).for_each(|(row, term)| row.fill(term));
    }

    fn growth(&self, step: usize) -> Option<f64> {
        let Transition { keep, drift, deviation } = self.0[step];
        (keep == 1.0).then(|| libm::exp(drift + 0.5 * deviation * deviation))
    }

    fn normal_deviation(&self, step: usize) -> Option<f64> {
        Some(self.0[step].deviation)
    }
}

impl Reversible for Lognormal {
    fn coefficients(&self, step: usize) -> Vec<f64> {
        vec![self.0[step].drift, self.0[step].deviation]
    }

    fn reverse_step(&self, step: usize, rows: ReverseStep) {
        let ([z], [by_z], [by_drift, by_deviation]) =
            (rows.noise, rows.by_noise, rows.by_coefficients)
        else {
            unreachable!("it has these rows")
        };
        let (by_price, deviation) = (&*rows.by_price, self.0[step].deviation);
        each_path!(|p| (by_drift[p], by_deviation[p], by_z[p]) =
            (by_price[p], by_price[p] * z[p], by_price[p] * deviation));
        rows.by_deviation.into_iter().for_each(|direct| by_deviation.add_scaled(1.0, direct));
    }
}
