//! Poisson jumps of lognormal size, on top of any diffusion.

use pathfold_kernels::random::Poisson;

use super::{ByLength, Discretization, Factor, Grid, Needs, StepRows};
use crate::market::units::{self, JUMP};
use crate::{Result, Row, check, each_path};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Jumps {
    /// The expected number of jumps a year.
    pub intensity: f64,
    /// The mean of the log jump size. `vol` is its standard deviation.
    pub mean: f64,
    pub vol: f64,
}

impl Jumps {
    /// The compensator, intensity × (`E[jump factor]` - 1): the growth per year from jumps, which the drift subtracts.
    pub fn growth(&self) -> f64 {
        self.intensity * libm::expm1(self.mean + 0.5 * self.vol * self.vol)
    }

    /// The variance per year that jumps add to the log-return.
    pub fn variance(&self) -> f64 {
        self.intensity * (self.mean * self.mean + self.vol * self.vol)
    }

    pub(super) fn check(&self) -> Result<()> {
        check::between("model.jump_intensity", self.intensity, 0.0, 10_000.0)?;
        check::between("model.jump_mean", self.mean, -100.0, 10.0)?;
        check::between("model.jump_vol", self.vol, 0.0, 10.0)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        units::warnings([(JUMP, "jump_mean", self.mean), (JUMP, "jump_vol", self.vol)])
    }

    /// The steps needed to make a jump in any one step rare, since a Brownian bridge is exact only without jumps.
    pub(super) fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        if self.intensity > 0.0 { (64.0 * self.intensity * maturity).max(256.0) } else { 1.0 }
    }

    /// The Poisson law of the number of jumps on each step.
    pub fn counts(&self, grid: &Grid) -> ByLength<Poisson> {
        ByLength::new(grid, |length| Poisson::new(self.intensity * length))
    }

    /// Adds these jumps to a diffusion, whose coordinate must be the log-return.
    pub(super) fn on_top_of(
        self,
        diffusion: impl Discretization + 'static,
        grid: &Grid,
    ) -> Box<dyn Discretization> {
        Box::new(WithJumps {
            diffusion,
            jumps: self,
            growth: self.growth(),
            counts: self.counts(grid),
        })
    }
}

/// A diffusion plus jumps. The last two factors draw the number of jumps and their total size.
struct WithJumps<D> {
    diffusion: D,
    jumps: Jumps,
    growth: f64,
    counts: ByLength<Poisson>,
}

impl<D: Discretization> Discretization for WithJumps<D> {
    fn needs(&self) -> Needs {
        let mut needs = self.diffusion.needs();
        needs.factors.extend([Factor::JUMP; 2]);
        needs
    }

    fn start(&self, state: &mut [Row]) {
        self.diffusion.start(state);
    }

    fn advance(&self, step: usize, StepRows { noise, price, state, scratch }: StepRows) {
        let [noise @ .., number, size] = noise else { unreachable!("these rows were asked for") };
        self.diffusion.advance(step, StepRows { noise, price, state, scratch });
        let ((length, counts), mut count) = (self.counts.get(step), Row::ZERO);
        counts.fill(number, &mut count);
        let (Jumps { mean, vol, .. }, drift) = (self.jumps, -self.growth * length);
        each_path!(
            |p| price[p] += (vol * count[p].sqrt()).mul_add(size[p], count[p].mul_add(mean, drift))
        );
    }

    fn growth(&self, step: usize) -> Option<f64> {
        self.diffusion.growth(step)
    }

    fn diffusion(&self, step: usize, state: &[Row], out: &mut Row) {
        self.diffusion.diffusion(step, state, out);
    }

    fn skew(&self, step: usize) -> f64 {
        self.diffusion.skew(step)
    }

    fn price_factor_variance(&self, step: usize, state: &[Row], scratch: &[Row], out: &mut Row) {
        self.diffusion.price_factor_variance(step, state, scratch, out);
    }
}
