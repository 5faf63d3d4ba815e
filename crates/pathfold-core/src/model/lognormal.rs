//! Exact steps of Black-Scholes, forward in time or backward.

use super::{BlackScholes, Coordinate, Layout, Scaling, Stepper};
use crate::linalg::{dot, unit};
use crate::market::Factor;
use crate::path::Grid;
use crate::{Result, Row, each_path};

/// The law of an asset's next log-return given its last: normal, with a mean linear in the last.
#[derive(Clone, Copy)]
struct Transition {
    keep: f64,
    drift: f64,
    deviation: f64,
}

pub struct Lognormal {
    layout: Layout,
    factor: Factor,
    /// By step, then by asset.
    transitions: Vec<Transition>,
}

impl Lognormal {
    pub fn forward(model: &BlackScholes, grid: &Grid) -> Result<Self> {
        Self::new(model, grid.steps(), |step, asset| leap(model, asset, grid.span(step)))
    }

    /// The first step leaps to the end of the grid. The others walk back by the Brownian bridge.
    pub fn backward(model: &BlackScholes, grid: &Grid) -> Result<Self> {
        let steps = grid.steps();
        Self::new(model, steps, |step, asset| {
            let target = leap(model, asset, (0.0, grid.times()[steps - step]));
            if step == 0 {
                return target;
            }
            let known = leap(model, asset, (0.0, grid.times()[steps - step + 1]));
            let share =
                if known.deviation > 0.0 { target.deviation / known.deviation } else { 0.0 };
            let keep = (share * share).min(1.0);
            let deviation = target.deviation * (1.0 - keep).sqrt();
            Transition { keep, drift: target.drift - keep * known.drift, deviation }
        })
    }

    fn new(
        model: &BlackScholes,
        steps: usize,
        law: impl Fn(usize, usize) -> Transition,
    ) -> Result<Self> {
        let (assets, factor) = (model.spot.len(), model.factor()?);
        let scratch_rows = if matches!(factor, Factor::Identity) { 0 } else { assets };
        Ok(Self {
            layout: Layout { scratch_rows, ..Layout::new(&model.spot, Coordinate::LogReturn) },
            factor,
            transitions: (0..steps * assets).map(|i| law(i / assets, i % assets)).collect(),
        })
    }
}

fn leap(model: &BlackScholes, asset: usize, (start, end): (f64, f64)) -> Transition {
    let variance = model.variance(asset, start, end);
    let drift = model.growth(asset, start, end) - 0.5 * variance;
    Transition { keep: 1.0, drift, deviation: variance.sqrt() }
}

impl Stepper for Lognormal {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let shocks = self.factor.correlate(noise, scratch);
        let transitions = &self.transitions[step * shocks.len()..];
        for ((row, shock), &Transition { keep, drift, deviation }) in
            state.iter_mut().zip(shocks).zip(transitions)
        {
            each_path!(|p| row[p] = shock[p].mul_add(deviation, row[p].mul_add(keep, drift)));
        }
    }

    fn scaling(&self, steps: usize, is_scaled: &[bool]) -> Option<Scaling> {
        let solve = self.factor.solver(is_scaled.len())?;
        let direction = |transitions: &[Transition]| {
            let shocks = transitions
                .iter()
                .zip(is_scaled)
                .map(|(step, &is_scaled)| if is_scaled { 1.0 / step.deviation } else { 0.0 });
            let noise = solve(&shocks.collect::<Vec<f64>>())?;
            let variance = 1.0 / dot(&noise, &noise);
            Some((unit(noise)?, variance))
        };
        self.transitions
            .chunks(is_scaled.len())
            .take(steps)
            .map(direction)
            .collect::<Option<_>>()
            .map(Scaling::Directions)
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        let Transition { keep, drift, deviation } =
            self.transitions[step * self.layout.assets() + asset];
        (keep == 1.0).then(|| libm::exp(drift + 0.5 * deviation * deviation))
    }

    fn diffusion(&self, step: usize, asset: usize, _: &[Row], out: &mut Row) {
        out.fill(self.transitions[step * self.layout.assets() + asset].deviation);
    }
}
