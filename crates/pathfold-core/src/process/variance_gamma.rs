//! The variance gamma process of Madan, Carr and Chang (1998).

use std::sync::Arc;

use pathfold_kernels::random::Gamma;
use serde::Serialize;

use super::{ByLength, Coordinate, Discretization, Factor, Grid, Needs, Process, Scheme, StepRows};
use crate::check::{self, MAX_RATE};
use crate::market::Asset;
use crate::market::units::{self, VOL, VOL_OF_VOL};
use crate::{Error, Result, Row, each_path};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct VarianceGammaProcess {
    pub vol: f64,
    pub nu: f64,
    pub theta: f64,
}

impl VarianceGammaProcess {
    /// nu (theta + vol^2 / 2). The price has a finite mean only if this is below 1.
    fn tilt(&self) -> f64 {
        self.nu * (self.theta + 0.5 * self.vol * self.vol)
    }
}

impl Process for VarianceGammaProcess {
    fn check(&self) -> Result<()> {
        check::between("model.vol", self.vol, 0.0, MAX_RATE)?;
        check::between("model.nu", self.nu, 1e-6, MAX_RATE)?;
        check::between("model.theta", self.theta, -MAX_RATE, MAX_RATE)?;
        if self.tilt() >= 1.0 {
            let reason = format!(
                "no drift makes the price a martingale unless nu (theta + vol^2 / 2) is below 1, and it is {}",
                self.tilt()
            );
            return Err(Error::invalid("model.nu", reason));
        }
        Ok(())
    }

    fn typical_vol(&self, _: f64) -> f64 {
        (self.vol * self.vol + self.nu * self.theta * self.theta).sqrt()
    }

    fn vega_vol(&self, _: f64) -> f64 {
        self.vol
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact]
    }

    fn has_jumps(&self) -> bool {
        true
    }

    /// The path moves by jumps alone, so no Brownian bridge applies. Steps much shorter than nu
    /// seldom hold two significant jumps, so the extremes are then at the steps' ends.
    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        (128.0 * maturity / self.nu).max(512.0)
    }

    fn discretize(&self, asset: Asset, _: Scheme, grid: &Grid) -> Result<Box<dyn Discretization>> {
        if !asset.is_alone {
            let reason =
                "variance gamma has no Brownian motion to correlate, so it is for one asset";
            return Err(Error::invalid("model.type", reason));
        }
        Ok(Box::new(VarianceGammaSteps {
            process: *self,
            correction: libm::log1p(-self.tilt()) / self.nu,
            growths: grid.spans().map(|(start, end)| asset.growth(start, end)).collect(),
            clocks: ByLength::new(grid, |length| Gamma::new(length / self.nu)),
        }))
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol + size, ..*self }))
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        units::warnings([
            (VOL, "vol", self.vol),
            (VOL_OF_VOL, "nu", self.nu),
            (VOL, "theta", self.theta),
        ])
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.vol, self.nu, self.theta]);
    }
}

/// Given the gamma clock's increment, the log-return is normal.
struct VarianceGammaSteps {
    process: VarianceGammaProcess,
    /// The martingale correction: the drift per year that makes the forward exact.
    correction: f64,
    growths: Vec<f64>,
    clocks: ByLength<Gamma>,
}

impl Discretization for VarianceGammaSteps {
    fn needs(&self) -> Needs {
        Needs {
            factors: vec![Factor::JUMP, Factor::PRICE],
            scratch_rows: 1,
            is_conditionally_lognormal: true,
            ..Needs::price_alone(Coordinate::LogReturn)
        }
    }

    fn advance(&self, step: usize, StepRows { noise, price: log_return, scratch, .. }: StepRows) {
        let VarianceGammaProcess { vol, nu, theta } = self.process;
        let (length, clock) = self.clocks.get(step);
        let (z, ticks) = (&noise[1], &mut scratch[0]);
        clock.fill(&noise[0], ticks);
        let (drift, tick_mean, tick_variance) =
            (self.growths[step] + self.correction * length, theta * nu, vol * vol * nu);
        each_path!(|p| log_return[p] +=
            (ticks[p] * tick_variance).sqrt().mul_add(z[p], ticks[p].mul_add(tick_mean, drift)));
    }

    fn price_factor_variance(&self, _: usize, _: &[Row], scratch: &[Row], out: &mut Row) {
        out.set_scaled(self.process.vol * self.process.vol * self.process.nu, &scratch[0]);
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }
}
