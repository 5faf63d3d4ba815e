//! Heston's stochastic variance.

use std::sync::Arc;

use num_complex::Complex64;

use super::characteristic::diffusion_exponent;
use super::heston_euler::HestonEuler;
use super::heston_qe::HestonQe;
use super::square_root::{steps_wanted, weak_order};
use super::{
    Coordinate, Discretization, Factor, Grid, Horizon, Needs, Process, Role, Scheme, Spacing,
};
use crate::Result;
use crate::check::{self, MAX_RATE};
use crate::market::Asset;
use crate::market::units::{self, VARIANCE, VOL_OF_VOL};

/// An early step at time t is as long as an even grid's would be for a maturity of `GRADING` × (t + `first_fall`).
const GRADING: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HestonProcess {
    pub v0: f64,
    pub kappa: f64,
    pub theta: f64,
    pub xi: f64,
    pub rho: f64,
}

impl HestonProcess {
    pub fn constant(variance: f64) -> Self {
        Self { v0: variance, kappa: 0.0, theta: variance, xi: 0.0, rho: 0.0 }
    }

    /// The mean variance from today to `maturity`.
    pub(crate) fn mean_variance(&self, maturity: f64) -> f64 {
        let reversion = self.kappa * maturity;
        let kept = if reversion > 0.0 { -libm::expm1(-reversion) / reversion } else { 1.0 };
        self.theta + (self.v0 - self.theta) * kept
    }

    /// The state is the variance, and its integral over the last step.
    pub(super) fn needs(&self) -> Needs {
        Needs {
            factors: vec![
                Factor { role: Role::Variance, loading: self.rho },
                Factor { role: Role::Price, loading: (1.0 - self.rho * self.rho).sqrt() },
            ],
            state_rows: 2,
            is_conditionally_lognormal: true,
            ..Needs::price_alone(Coordinate::LogReturn)
        }
    }

    pub(crate) fn with_first_vol_bumped(self, size: f64) -> Self {
        let vol = self.v0.sqrt() + size;
        Self { v0: vol * vol.abs(), ..self }
    }

    pub(super) fn bumped(mut self, name: &str, size: f64) -> Option<Self> {
        let Self { v0, kappa, theta, xi, rho } = &mut self;
        let named = [("v0", v0), ("kappa", kappa), ("theta", theta), ("xi", xi), ("rho", rho)];
        *named.into_iter().find(|(own, _)| *own == name)?.1 += size;
        Some(self)
    }

    fn qe_steps_wanted(&self, maturity: f64) -> f64 {
        steps_wanted(self.kappa, self.xi, self.mean_variance(maturity), maturity)
    }
}

impl Process for HestonProcess {
    fn check(&self) -> Result<()> {
        check::between("model.v0", self.v0, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.kappa", self.kappa, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.theta", self.theta, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.xi", self.xi, 0.0, MAX_RATE)?;
        check::between("model.rho", self.rho, -1.0, 1.0)
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        units::warnings([
            (VARIANCE, "v0", self.v0),
            (VARIANCE, "theta", self.theta),
            (VOL_OF_VOL, "xi", self.xi),
        ])
    }

    fn typical_vol(&self, _: f64) -> f64 {
        self.mean_variance(1.0).sqrt()
    }

    fn vega_vol(&self, _: f64) -> f64 {
        self.v0.sqrt()
    }

    /// True far below the Feller condition, 2 kappa theta >= xi^2, where bumped Greeks have less noise than the adjoint.
    fn has_heavy_tailed_derivatives(&self) -> bool {
        2.0 * self.kappa * self.theta < 0.15 * self.xi * self.xi
    }

    fn hidden_rows(&self) -> usize {
        1
    }

    /// With a large xi, most variance accrues before V first falls to 0, which takes about v0 / xi^2. A
    /// V that survives to time t then moves on a time scale of t. So the early steps grow geometrically.
    fn waypoints(&self, Spacing { maturity, longest_step, parts }: Spacing) -> Vec<f64> {
        let supply = self.v0 + 0.25 * self.kappa * self.theta * maturity;
        let first_fall = (supply / (self.xi * self.xi)).max(1e-3 * maturity);
        let growth = GRADING * longest_step / maturity;
        let next = |&time: &f64| {
            let step = growth * (time + first_fall);
            (parts > 1 && step < 0.75 * longest_step).then_some(time + step)
        };
        std::iter::successors(Some(0.0), next).skip(1).collect()
    }

    fn characteristic_exponent(&self, time: f64, frequency: f64) -> Option<Complex64> {
        (self.xi > 1e-100).then(|| diffusion_exponent(self, time, frequency))
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Qe, Scheme::Euler]
    }

    fn steps_wanted(&self, scheme: Scheme, _: f64, horizon: Horizon) -> f64 {
        let by_qe = self.qe_steps_wanted(horizon.maturity);
        if scheme == Scheme::Qe { by_qe } else { 32.0 * by_qe }
    }

    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        4.0 * self.qe_steps_wanted(maturity)
    }

    fn weak_order(&self, scheme: Scheme) -> f64 {
        weak_order(scheme)
    }

    fn discretize(
        &self,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>> {
        Ok(match scheme {
            Scheme::Qe => Box::new(HestonQe::new(*self, asset, grid)?),
            _ => Box::new(HestonEuler::new(*self, asset, grid)),
        })
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(self.with_first_vol_bumped(size)))
    }

    fn parameter_scale(&self, name: &str) -> Option<f64> {
        Some(match name {
            "v0" => self.v0.max(1e-3),
            "theta" => self.theta.max(1e-3),
            "kappa" => self.kappa.max(0.2),
            "xi" => self.xi.max(0.1),
            "rho" => (1.0 - self.rho * self.rho).max(0.1),
            _ => return None,
        })
    }

    fn with_parameter_bumped(&self, name: &str, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(self.bumped(name, size)?))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.v0, self.kappa, self.theta, self.xi, self.rho]);
    }
}
