//! Each asset's low and high between a schedule's dates, as further rows of a model's state.
//!
//! A step's extreme is drawn from the law of the Brownian bridge between its ends.

use pathfold_kernels::math::max;
use pathfold_kernels::row::take;

use super::{Bridge, LOG_OF_ZERO, Schedule, exponential};
use crate::model::{Layout, Stepper};
use crate::process::{Coordinate, Grid, Role};
use crate::{Row, each_path};

pub struct Extremes {
    inner: Box<dyn Stepper>,
    layout: Layout,
    /// The watched sides: -1 for lows and 1 for highs.
    sides: Vec<f64>,
    /// For each step, whether it starts on a schedule date, where the running extremes reset.
    is_fresh: Vec<bool>,
    has_skews: bool,
}

impl Extremes {
    /// Adds one normal per step for each extreme. If the inner stepper already has such normals, as
    /// a coarse step made of fine steps does, the last of them are reused.
    pub fn wrap(
        inner: Box<dyn Stepper>,
        schedule: &Schedule,
        grid: &Grid,
        has_skews: bool,
    ) -> Box<dyn Stepper> {
        if !schedule.sees_extremes() {
            return inner;
        }
        let (mut layout, mut sides) = (inner.layout().clone(), Vec::new());
        for side in (0..2).filter(|&side| schedule.extremes[side]) {
            layout.extremes[side] = layout.state_rows;
            layout.state_rows += layout.assets();
            sides.push([-1.0, 1.0][side]);
        }
        if !layout.roles.contains(&Role::Extreme) {
            layout.roles.resize(layout.factors() + sides.len() * layout.assets(), Role::Extreme);
        }
        layout.scratch_rows += layout.assets();
        let mut is_fresh = vec![false; grid.times().len()];
        schedule.dates.iter().for_each(|&date| is_fresh[grid.position(date)] = true);
        Box::new(Self { inner, layout, sides, is_fresh, has_skews })
    }
}

impl Stepper for Extremes {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        let (state, extremes) = state.split_at_mut(self.inner.layout().state_rows);
        self.inner.start(state);
        extremes
            .chunks_mut(self.layout.assets())
            .for_each(|side| side.clone_from_slice(&state[..side.len()]));
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], mut scratch: &mut [Row]) {
        let (inner, assets) = (self.inner.layout(), self.layout.assets());
        let (state, extremes) = state.split_at_mut(inner.state_rows);
        let (starts, draws) = (take(&mut scratch, assets), &noise[noise.len() - extremes.len()..]);
        starts.clone_from_slice(&state[..assets]);
        self.inner.advance(step, &noise[..inner.factors()], state, scratch);

        let mut deviation = Row::ZERO;
        for (index, (extreme, draw)) in extremes.iter_mut().zip(draws).enumerate() {
            let (side, asset) = (self.sides[index / assets], index % assets);
            let (start, end) = (&starts[asset], &state[asset]);
            if self.is_fresh[step] {
                extreme.clone_from(start);
            }
            self.inner.diffusion(step, asset, state, &mut deviation);
            let skew = if self.has_skews { self.inner.skew(step, asset) } else { 0.0 };
            let floor = if inner.coordinates[asset] == Coordinate::LogReturn {
                LOG_OF_ZERO
            } else {
                f64::MIN
            };
            each_path!(|p| {
                let (start, end) = (max(start[p], floor), max(end[p], floor));
                let bridge =
                    Bridge { start, end, variance: deviation[p] * deviation[p], skew: Some(skew) };
                extreme[p] =
                    side * max(bridge.extremum(side, exponential(draw[p])), side * extreme[p])
            });
        }
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        self.inner.growth(step, asset)
    }

    fn diffusion(&self, step: usize, asset: usize, state: &[Row], out: &mut Row) {
        self.inner.diffusion(step, asset, state, out);
    }

    fn skew(&self, step: usize, asset: usize) -> f64 {
        self.inner.skew(step, asset)
    }

    fn random_discount(&self, state: &[Row], out: &mut Row) {
        self.inner.random_discount(state, out);
    }
}
