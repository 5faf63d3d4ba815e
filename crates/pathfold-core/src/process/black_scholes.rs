//! Geometric Brownian motion, with a vol that may change by period.

use std::sync::Arc;

use super::price_euler::PriceEuler;
use super::tree::Tree;
use super::{Discretization, Grid, Horizon, Lognormal, Process, Scheme};
use crate::Result;
use crate::check::MAX_RATE;
use crate::market::units::{EQUITY_HORIZON, VOL};
use crate::market::{Asset, Curve, Form};

pub struct BlackScholesProcess {
    pub vol: Curve,
}

impl Process for BlackScholesProcess {
    fn check(&self) -> Result<()> {
        self.vol.check("model.vol", Form::OF_VOLS, 0.0, MAX_RATE)
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        let vol = std::slice::from_ref(&self.vol);
        VOL.in_curves("vol", vol)
            .into_iter()
            .chain(EQUITY_HORIZON.in_knots("vol.times", vol))
            .collect()
    }

    fn typical_vol(&self, _: f64) -> f64 {
        self.vol.largest()
    }

    fn deterministic_vol(&self) -> Option<&Curve> {
        Some(&self.vol)
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact, Scheme::Euler, Scheme::Milstein, Scheme::Tree]
    }

    fn steps_wanted(&self, scheme: Scheme, _: f64, horizon: Horizon) -> f64 {
        let deviation = horizon.vol * horizon.maturity.sqrt();
        // Euler's scheme errs in the skew, the variance and the compounding, each as 1 / steps.
        let by_euler =
            500.0 * (deviation + deviation * deviation + horizon.carry * horizon.maturity);
        match scheme {
            Scheme::Exact => 1.0,
            Scheme::Tree => by_euler.max(512.0),
            _ => by_euler.max(64.0),
        }
    }

    fn discretize(
        &self,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>> {
        Ok(match scheme {
            Scheme::Exact => Box::new(Lognormal::forward(asset, &self.vol, grid)),
            Scheme::Tree => Box::new(Tree::new(asset, &self.vol, grid)?),
            _ => Box::new(PriceEuler::new(asset, &self.vol, scheme, grid)),
        })
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol.shifted(size) }))
    }

    fn rolled(&self, time: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol.rolled(time) }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(self.vol.values());
    }
}
