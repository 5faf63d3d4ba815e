//! Merton's jump-diffusion.

use std::sync::Arc;

use pathfold_kernels::random::Poisson;

use super::{
    ByLength, Coordinate, Discretization, Factor, Grid, Jumps, Lognormal, Needs, NormalLaw,
    Process, Scheme, StepRows,
};
use crate::check::{self, MAX_RATE};
use crate::market::Asset;
use crate::market::units::VOL;
use crate::{Result, Row, each_path};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MertonProcess {
    pub vol: f64,
    pub jumps: Jumps,
}

impl Process for MertonProcess {
    fn check(&self) -> Result<()> {
        check::between("model.vol", self.vol, 0.0, MAX_RATE).and(self.jumps.check())
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        VOL.warning("vol", self.vol).into_iter().chain(self.jumps.warnings()).collect()
    }

    fn typical_vol(&self, _: f64) -> f64 {
        (self.vol * self.vol + self.jumps.variance()).sqrt()
    }

    fn vega_vol(&self, _: f64) -> f64 {
        self.vol
    }

    fn jump_intensity(&self) -> f64 {
        self.jumps.intensity
    }

    fn has_jumps(&self) -> bool {
        self.jumps.intensity > 0.0
    }

    /// One normal for each number of jumps, truncated where the rest cannot affect a price's tenth digit.
    fn log_return_mixture(&self, asset: Asset, start: f64, end: f64) -> Option<Vec<NormalLaw>> {
        let length = end - start;
        let (diffusion, expected) = (self.vol * self.vol * length, self.jumps.intensity * length);
        let drift = asset.growth(start, end) - self.jumps.growth() * length - 0.5 * diffusion;
        let (mut laws, mut chance) = (Vec::new(), libm::exp(-expected));
        for jumps in (0..24).map(f64::from) {
            let mean = drift + jumps * self.jumps.mean;
            let variance = diffusion + jumps * self.jumps.vol * self.jumps.vol;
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

    fn counted_jumps(&self, asset: Asset) -> Option<Jumps> {
        (!asset.is_alone).then_some(self.jumps)
    }

    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        self.jumps.bridge_steps_wanted(maturity)
    }

    fn discretize(&self, asset: Asset, _: Scheme, grid: &Grid) -> Result<Box<dyn Discretization>> {
        if let Some(jumps) = self.counted_jumps(asset) {
            return Ok(jumps.on_top_of(Lognormal::forward(asset, &self.vol.into(), grid), grid));
        }
        Ok(Box::new(MertonSteps {
            process: *self,
            jump_growth: self.jumps.growth(),
            growths: grid.spans().map(|(start, end)| asset.growth(start, end)).collect(),
            counts: self.jumps.counts(grid),
        }))
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol + size, ..*self }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.vol, self.jumps.intensity, self.jumps.mean, self.jumps.vol]);
    }
}

/// The steps of a single asset: given the number of jumps, one normal draws the whole log-return.
/// With other assets the jump size needs its own normal, since only the diffusion is correlated.
struct MertonSteps {
    process: MertonProcess,
    jump_growth: f64,
    growths: Vec<f64>,
    counts: ByLength<Poisson>,
}

impl Discretization for MertonSteps {
    fn needs(&self) -> Needs {
        Needs {
            factors: vec![Factor::JUMP, Factor::PRICE],
            scratch_rows: 1,
            is_conditionally_lognormal: true,
            ..Needs::price_alone(Coordinate::LogReturn)
        }
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, scratch, .. }: StepRows) {
        let MertonProcess { vol, jumps: Jumps { mean: jump_mean, vol: jump_vol, .. } } =
            self.process;
        let (length, counts) = self.counts.get(step);
        let (z, jumps) = (&noise[1], &mut scratch[0]);
        counts.fill(&noise[0], jumps);
        let diffusion = vol * vol * length;
        let drift = self.growths[step] - self.jump_growth * length - 0.5 * diffusion;
        let jump_variance = jump_vol * jump_vol;
        each_path!(|p| {
            let deviation = jumps[p].mul_add(jump_variance, diffusion).sqrt();
            log_return[p] += deviation.mul_add(z[p], jumps[p].mul_add(jump_mean, drift))
        });
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }

    fn diffusion(&self, step: usize, _: &[Row], out: &mut Row) {
        out.fill(self.process.vol * self.counts.get(step).0.sqrt());
    }

    fn price_factor_variance(&self, step: usize, _: &[Row], scratch: &[Row], out: &mut Row) {
        let MertonProcess { vol, jumps: Jumps { vol: jump_vol, .. } } = self.process;
        out.fill(vol * vol * self.counts.get(step).0);
        out.add_scaled(jump_vol * jump_vol, &scratch[0]);
    }
}
