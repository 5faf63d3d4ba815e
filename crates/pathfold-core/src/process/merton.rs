//! Merton's jump-diffusion.

use std::sync::Arc;

use serde::Serialize;

use super::{
    ByLength, Coordinate, Discretization, Factor, Grid, Needs, NormalLaw, Process, Scheme, StepRows,
};
use crate::check::{self, MAX_RATE};
use crate::kernels::random::Poisson;
use crate::market::Asset;
use crate::market::units::{self, JUMP, VOL};
use crate::{Result, Row, each_path};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct MertonProcess {
    pub vol: f64,
    pub jump_intensity: f64,
    pub jump_mean: f64,
    pub jump_vol: f64,
}

impl MertonProcess {
    /// What the jumps add to the price's growth in a year, which the drift takes back.
    pub(crate) fn jump_growth(&self) -> f64 {
        self.jump_intensity * libm::expm1(self.jump_mean + 0.5 * self.jump_vol * self.jump_vol)
    }
}

impl Process for MertonProcess {
    fn check(&self) -> Result<()> {
        check::between("model.vol", self.vol, 0.0, MAX_RATE)?;
        check::between("model.jump_intensity", self.jump_intensity, 0.0, 10_000.0)?;
        check::between("model.jump_mean", self.jump_mean, -100.0, 10.0)?;
        check::between("model.jump_vol", self.jump_vol, 0.0, 10.0)
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        units::warnings([
            (VOL, "vol", self.vol),
            (JUMP, "jump_mean", self.jump_mean),
            (JUMP, "jump_vol", self.jump_vol),
        ])
    }

    fn typical_vol(&self, _: f64) -> f64 {
        let jump_square = self.jump_mean * self.jump_mean + self.jump_vol * self.jump_vol;
        (self.vol * self.vol + self.jump_intensity * jump_square).sqrt()
    }

    fn own_vol(&self, _: f64) -> f64 {
        self.vol
    }

    fn has_jumps(&self) -> bool {
        self.jump_intensity > 0.0
    }

    /// One normal for each number of jumps, until the rest could not move a price's tenth digit.
    fn log_return_mixture(&self, asset: Asset, start: f64, end: f64) -> Option<Vec<NormalLaw>> {
        let length = end - start;
        let (diffusion, expected) = (self.vol * self.vol * length, self.jump_intensity * length);
        let drift = asset.growth(start, end) - self.jump_growth() * length - 0.5 * diffusion;
        let (mut laws, mut chance) = (Vec::new(), libm::exp(-expected));
        for jumps in (0..24).map(f64::from) {
            let mean = drift + jumps * self.jump_mean;
            let variance = diffusion + jumps * self.jump_vol * self.jump_vol;
            if jumps > expected && chance * libm::exp((mean + 0.5 * variance).max(0.0)) < 1e-11 {
                return Some(laws);
            }
            laws.push(NormalLaw { chance, mean, variance });
            chance *= expected / (jumps + 1.0);
        }
        None
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact]
    }

    /// The bridge is exact on a step with no jump.
    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        if self.has_jumps() { (64.0 * self.jump_intensity * maturity).max(256.0) } else { 1.0 }
    }

    fn discretize(&self, asset: Asset, _: Scheme, grid: &Grid) -> Result<Box<dyn Discretization>> {
        Ok(Box::new(MertonSteps {
            process: *self,
            is_alone: asset.is_alone,
            jump_growth: self.jump_growth(),
            growths: grid.spans().map(|(start, end)| asset.growth(start, end)).collect(),
            counts: ByLength::new(grid, |length| Poisson::new(self.jump_intensity * length)),
        }))
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol + size, ..*self }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.vol, self.jump_intensity, self.jump_mean, self.jump_vol]);
    }
}

/// Given the number of jumps, the log-return is normal, and for an asset alone one normal gives it.
/// Beside other assets the jumps' size takes another, since only the diffusion is correlated.
struct MertonSteps {
    process: MertonProcess,
    is_alone: bool,
    jump_growth: f64,
    growths: Vec<f64>,
    counts: ByLength<Poisson>,
}

impl Discretization for MertonSteps {
    fn needs(&self) -> Needs {
        let mut factors = vec![Factor::JUMP, Factor::PRICE];
        factors.extend((!self.is_alone).then_some(Factor::JUMP));
        Needs {
            factors,
            scratch_rows: 1,
            is_conditionally_lognormal: self.is_alone,
            ..Needs::price_alone(Coordinate::LogReturn)
        }
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, scratch, .. }: StepRows) {
        let MertonProcess { vol, jump_mean, jump_vol, .. } = self.process;
        let (length, counts) = self.counts.get(step);
        let (z, jumps) = (&noise[1], &mut scratch[0]);
        counts.fill(&noise[0], jumps);
        let diffusion = vol * vol * length;
        let drift = self.growths[step] - self.jump_growth * length - 0.5 * diffusion;
        let jump_variance = if self.is_alone { jump_vol * jump_vol } else { 0.0 };
        each_path!(|p| {
            let deviation = jumps[p].mul_add(jump_variance, diffusion).sqrt();
            log_return[p] += deviation.mul_add(z[p], jumps[p].mul_add(jump_mean, drift))
        });
        if let Some(size) = noise.get(2) {
            each_path!(|p| log_return[p] += jump_vol * jumps[p].sqrt() * size[p]);
        }
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }

    fn diffusion(&self, step: usize, _: &[Row], out: &mut Row) {
        out.fill(self.process.vol * self.counts.get(step).0.sqrt());
    }

    fn price_factor_variance(&self, step: usize, _: &[Row], scratch: &[Row], out: &mut Row) {
        let MertonProcess { vol, jump_vol, .. } = self.process;
        out.fill(vol * vol * self.counts.get(step).0);
        out.add_scaled(jump_vol * jump_vol, &scratch[0]);
    }
}
