//! Local vol: a function of the time and of the price over its forward, fitted to quotes.
//!
//! The local vol is constant in time between expiries. Each period is fitted in turn, so that Dupire's
//! forward equation carries the prices of one expiry to the quotes of the next, as in Andreasen and
//! Huge (2011), Volatility interpolation. Unlike in that paper, the equation is solved in many time
//! steps, so the fitted vol is the one that paths follow. Any positive local vol is free of arbitrage.

mod ex_dividend;
mod fit;
mod forward;
mod matching;
mod period;
mod profile;
mod report;
mod response;
mod reverse;
mod steps;
mod table;
mod tridiagonal;

use std::sync::Arc;

use fit::Fit;
pub use report::FittedSurface;
use steps::LocalVolSteps;

use super::{Discretization, FitStore, Fitter, Fitting, Grid, Horizon, Process, Scheme, Spacing};
use crate::market::units::{EQUITY_HORIZON, VOL};
use crate::market::{Asset, Smile};
use crate::{Result, check};

const STEPS_OF_FIRST_PERIOD: f64 = 12.0;
/// A surface whose highest vol is this much above its lowest, or more, gets all of those steps.
const USUAL_SPREAD_OF_VOLS: f64 = 0.2;

/// Quoted implied vols and, once fitted, the local vol that reproduces them.
pub struct LocalVolProcess {
    smiles: Arc<[Smile]>,
    fit: Option<Arc<Fit>>,
    /// Where a fitted process keeps its steps' tables, which a job and its neighbours in a book use many times.
    store: Option<FitStore>,
}

impl LocalVolProcess {
    /// There must be at least one smile.
    pub fn new(smiles: Vec<Smile>) -> Self {
        Self { smiles: smiles.into(), fit: None, store: None }
    }

    fn vols(&self) -> impl Iterator<Item = f64> {
        self.smiles.iter().flat_map(|smile| &smile.quotes).map(|&(_, vol)| vol)
    }

    fn changed(&self, change: impl Fn(&mut Smile)) -> Arc<dyn Process> {
        let mut smiles = self.smiles.to_vec();
        smiles.iter_mut().for_each(change);
        Arc::new(Self::new(smiles))
    }
}

impl Fitting for LocalVolProcess {
    fn fitted(&self, asset: Asset, fitter: &Fitter) -> Result<Arc<dyn Process>> {
        let fit = Some(Fit::of(&self.smiles, asset, fitter)?);
        Ok(Arc::new(Self { smiles: self.smiles.clone(), fit, store: Some(fitter.store().clone()) }))
    }

    fn unfitted(&self) -> Arc<dyn Process> {
        Arc::new(Self { smiles: self.smiles.clone(), fit: None, store: None })
    }

    fn expiries(&self) -> Vec<f64> {
        self.breakpoints()
    }

    fn with_expiry_bumped(&self, expiry: usize, size: f64) -> Arc<dyn Process> {
        let mut smiles = self.smiles.to_vec();
        smiles[expiry].quotes.iter_mut().for_each(|(_, vol)| *vol += size);
        Arc::new(Self::new(smiles))
    }

    fn with_strikes_scaled(&self, factor: f64) -> Arc<dyn Process> {
        self.changed(|smile| smile.quotes.iter_mut().for_each(|(strike, _)| *strike *= factor))
    }

    fn surface(&self) -> Option<FittedSurface> {
        Some(FittedSurface { smiles: self.smiles.clone(), fit: self.fit.clone()? })
    }
}

impl Process for LocalVolProcess {
    fn check(&self) -> Result<()> {
        check::positive("model.surface.expiries", self.smiles[0].expiry, f64::MAX)?;
        self.vols().try_for_each(|vol| check::positive("model.surface.vols", vol, f64::MAX))
    }

    fn warnings(&self, spot: f64) -> Vec<String> {
        let last_expiry = self.smiles[self.smiles.len() - 1].expiry;
        let warnings = [
            VOL.warning("surface.vols", self.typical_vol(spot)),
            EQUITY_HORIZON.warning("surface.expiries", last_expiry),
        ];
        warnings.into_iter().flatten().collect()
    }

    /// The mean over the expiries of the quote nearest the spot.
    fn typical_vol(&self, spot: f64) -> f64 {
        self.smiles.iter().map(|smile| nearest_vol(smile, spot)).sum::<f64>()
            / self.smiles.len() as f64
    }

    fn vol_until(&self, spot: f64, time: f64) -> f64 {
        let expired = self.smiles.partition_point(|smile| smile.expiry < time);
        nearest_vol(&self.smiles[expired.min(self.smiles.len() - 1)], spot)
    }

    fn is_local(&self) -> bool {
        true
    }

    fn fitting(&self) -> Option<&dyn Fitting> {
        Some(self)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.smiles.iter().map(|smile| smile.expiry).collect()
    }

    /// Short expiries have steep smiles, so each period gets steps in proportion to (end - start) / end.
    /// A nearly flat surface needs fewer.
    fn waypoints(&self, Spacing { longest_step, parts: later_parts, .. }: Spacing) -> Vec<f64> {
        let ends = self.breakpoints();
        let (lowest, highest) =
            self.vols().fold((f64::MAX, 0.0f64), |(low, high), vol| (low.min(vol), high.max(vol)));
        let steps =
            STEPS_OF_FIRST_PERIOD * ((highest / lowest - 1.0) / USUAL_SPREAD_OF_VOLS).min(1.0);
        let cut = |(&start, &end): (&f64, &f64)| {
            let parts = (steps * (end - start) / end / later_parts as f64).ceil();
            let count = if end - start < parts * longest_step { parts as usize } else { 0 };
            (1..count).map(move |part| start + (end - start) * part as f64 / parts)
        };
        [0.0].iter().chain(&ends).zip(&ends).flat_map(cut).collect()
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Milstein, Scheme::Euler]
    }

    fn steps_wanted(&self, scheme: Scheme, _: f64, _: Horizon) -> f64 {
        if scheme == Scheme::Milstein { 48.0 } else { 1_024.0 }
    }

    fn bridge_steps_wanted(&self, _: f64) -> f64 {
        256.0
    }

    fn discretize(
        &self,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>> {
        let (fit, store) = self
            .fit
            .clone()
            .zip(self.store.clone())
            .expect("a model is fitted before it is stepped");
        Ok(Box::new(LocalVolSteps::new(fit, store, asset, scheme, grid)?))
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(self.changed(|smile| smile.quotes.iter_mut().for_each(|(_, vol)| *vol += size)))
    }

    fn rolled(&self, time: f64) -> Option<Arc<dyn Process>> {
        Some(self.changed(|smile| smile.expiry -= time))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&Vec::from_iter(self.vols()));
    }
}

/// The quoted vol whose strike is nearest the spot.
fn nearest_vol(smile: &Smile, spot: f64) -> f64 {
    let distance = |quote: &&(f64, f64)| (quote.0 - spot).abs();
    smile
        .quotes
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .map_or(0.0, |quote| quote.1)
}
