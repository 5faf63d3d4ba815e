//! Bates's (1996) process: Heston's, with Merton's jumps.

use std::sync::Arc;

use num_complex::Complex64;

use super::characteristic::jump_exponent;
use super::heston_euler::HestonEuler;
use super::heston_qe::HestonQe;
use super::{Discretization, Grid, HestonProcess, Horizon, Jumps, Process, Scheme, Spacing};
use crate::Result;
use crate::market::Asset;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BatesProcess {
    pub heston: HestonProcess,
    pub jumps: Jumps,
}

impl Process for BatesProcess {
    fn check(&self) -> Result<()> {
        self.heston.check().and(self.jumps.check())
    }

    fn warnings(&self, spot: f64) -> Vec<String> {
        [self.heston.warnings(spot), self.jumps.warnings()].concat()
    }

    fn typical_vol(&self, _: f64) -> f64 {
        (self.heston.mean_variance(1.0) + self.jumps.variance()).sqrt()
    }

    fn vega_vol(&self, spot: f64) -> f64 {
        self.heston.vega_vol(spot)
    }

    fn jump_intensity(&self) -> f64 {
        self.jumps.intensity
    }

    fn has_jumps(&self) -> bool {
        self.jumps.intensity > 0.0
    }

    fn counted_jumps(&self, _: Asset) -> Option<Jumps> {
        Some(self.jumps)
    }

    fn hidden_rows(&self) -> usize {
        self.heston.hidden_rows()
    }

    fn waypoints(&self, spacing: Spacing) -> Vec<f64> {
        self.heston.waypoints(spacing)
    }

    fn characteristic_exponent(&self, time: f64, frequency: f64) -> Option<Complex64> {
        let of_jumps = jump_exponent(&self.jumps, time, frequency);
        Some(self.heston.characteristic_exponent(time, frequency)? + of_jumps)
    }

    fn schemes(&self) -> &'static [Scheme] {
        self.heston.schemes()
    }

    fn steps_wanted(&self, scheme: Scheme, spot: f64, horizon: Horizon) -> f64 {
        self.heston.steps_wanted(scheme, spot, horizon)
    }

    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        self.heston.bridge_steps_wanted(maturity).max(self.jumps.bridge_steps_wanted(maturity))
    }

    fn weak_order(&self, scheme: Scheme) -> f64 {
        self.heston.weak_order(scheme)
    }

    fn discretize(
        &self,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>> {
        Ok(match scheme {
            Scheme::Qe => self.jumps.on_top_of(HestonQe::new(self.heston, asset, grid)?, grid),
            _ => self.jumps.on_top_of(HestonEuler::new(self.heston, asset, grid), grid),
        })
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { heston: self.heston.with_first_vol_bumped(size), ..*self }))
    }

    fn parameter_scale(&self, name: &str) -> Option<f64> {
        self.heston.parameter_scale(name)
    }

    fn with_parameter_bumped(&self, name: &str, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { heston: self.heston.bumped(name, size)?, ..*self }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        self.heston.fingerprint(take);
        take(&[self.jumps.intensity, self.jumps.mean, self.jumps.vol]);
    }
}
