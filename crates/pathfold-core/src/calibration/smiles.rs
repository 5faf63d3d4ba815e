//! The implied vols of a model that has been fitted.

use pathfold_kernels::math::implied_deviation;

use super::misfit::LEAST_TIME_VALUE;
use crate::Result;
use crate::closed_form::Strip;
use crate::market::Market;
use crate::model::Model;
use crate::process::{BatesProcess, FittedSurface, Fitter, Jumps};

pub struct ModelSmiles(SmileSource);

enum SmileSource {
    Surfaces(Vec<FittedSurface>),
    Formula(Box<Market>, Vec<BatesProcess>),
}

impl ModelSmiles {
    /// The smiles of a local vol, Heston or Bates model. Other models have none.
    pub fn new(model: &Model) -> Result<Self> {
        Self::fitted_by(model, &Fitter::default())
    }

    /// As [`new`](Self::new), with a fitter that may have the model's fit cached.
    pub fn fitted_by(model: &Model, fitter: &Fitter) -> Result<Self> {
        let dynamics = model.dynamics()?.fitted(fitter)?;
        let processes = match model {
            Model::Heston(model) => {
                let without_jumps = |&heston| BatesProcess { heston, jumps: Jumps::default() };
                model.processes.0.iter().map(without_jumps).collect()
            }
            Model::Bates(model) => model.processes.0.clone(),
            _ => return Ok(Self(SmileSource::Surfaces(dynamics.fitted_surfaces()))),
        };
        Ok(Self(SmileSource::Formula(Box::new(dynamics.market.clone()), processes)))
    }

    /// The model's implied vol at each strike. `None` for an option with almost no time value, or
    /// for an expiry that a local vol was not fitted to.
    pub fn vols(&self, asset: usize, expiry: f64, strikes: &[f64]) -> Vec<Option<f64>> {
        match &self.0 {
            SmileSource::Surfaces(surfaces) => {
                let vol = |&strike| {
                    surfaces.get(asset)?.implied_vol(expiry, strike).filter(|&vol| vol > 0.0)
                };
                strikes.iter().map(vol).collect()
            }
            SmileSource::Formula(market, processes) => {
                let forward = market.asset(asset).forward(expiry);
                let strip = Strip {
                    expiry,
                    strikes: strikes.iter().map(|strike| strike / forward).collect(),
                };
                let Some((values, _)) = strip.time_values(&processes[asset]) else {
                    return vec![None; strikes.len()];
                };
                let vol = |(&value, &strike): (&f64, &f64)| {
                    (value > LEAST_TIME_VALUE)
                        .then(|| implied_deviation(value, strike, 0.2) / expiry.sqrt())
                };
                values.iter().zip(&strip.strikes).map(vol).collect()
            }
        }
    }

    /// As [`vols`](Self::vols) at the quoted strikes, but `None` for a quote that a local vol fit did not weight in full.
    pub fn vols_at_quotes(&self, asset: usize, expiry: f64, strikes: &[f64]) -> Vec<Option<f64>> {
        let vols = self.vols(asset, expiry, strikes);
        let SmileSource::Surfaces(surfaces) = &self.0 else { return vols };
        let errors = surfaces.get(asset).into_iter().flat_map(FittedSurface::errors);
        let counted =
            Vec::from_iter(errors.filter(|error| error[0] == expiry).map(|[_, strike, _]| strike));
        vols.into_iter()
            .zip(strikes)
            .map(|(vol, strike)| vol.filter(|_| counted.contains(strike)))
            .collect()
    }
}
