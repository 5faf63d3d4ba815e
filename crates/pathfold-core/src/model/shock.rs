//! Scenario shocks. Each moves the same input as the matching Greek: delta, vega or rho.

use super::{Model, Sticky, mixed};
use crate::market::{Curve, Market};
use crate::{Error, Result};

/// A scenario's shock to one asset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shock {
    /// The relative change in the spot, which is multiplied by 1 + `spot`.
    pub spot: f64,
    /// The absolute change in the vol: added to every quote of a surface, and under Heston or Bates to √`v0`.
    pub vol: f64,
    /// What the change in the spot does to a surface.
    pub sticky: Sticky,
}

impl Model {
    /// The number of assets.
    #[doc(hidden)]
    pub fn assets(&self) -> usize {
        self.spots().len()
    }

    /// Today's prices, or under CIR the rate.
    #[doc(hidden)]
    pub fn spots(&self) -> Vec<f64> {
        let market = match self {
            Self::Mixed(model) => return model.models.iter().flat_map(Self::spots).collect(),
            Self::Cir(model) => return vec![model.r0],
            Self::BlackScholes(model) => &model.market,
            Self::LocalVol(model) => &model.market,
            Self::Heston(model) => &model.market,
            Self::Merton(model) => &model.market,
            Self::Bates(model) => &model.market,
            Self::VarianceGamma(model) => &model.market,
            Self::Sde(model) => &model.market,
        };
        market.spots.clone()
    }

    /// Applies a shock to each asset of a valid model, and shifts the rate curve by `rate`. The result may be invalid.
    #[doc(hidden)]
    pub fn shock(&mut self, shocks: &[Shock], rate: f64) -> Result<()> {
        let vols =
            || shocks.iter().map(|shock| shock.vol).enumerate().filter(|(_, vol)| *vol != 0.0);
        let market = match self {
            Self::BlackScholes(model) => {
                if vols().count() > 0 {
                    let moved = |asset: usize| model.vol.of(asset).shifted(shocks[asset].vol);
                    model.vol = Vec::<Curve>::from_iter((0..shocks.len()).map(moved)).into();
                }
                &mut model.market
            }
            Self::LocalVol(model) => {
                vols().for_each(|(asset, size)| model.surfaces[asset].shift(size));
                for (surface, shock) in model
                    .surfaces
                    .iter_mut()
                    .zip(shocks)
                    .filter(|(_, shock)| shock.sticky == Sticky::Moneyness)
                {
                    surface.scale_strikes(1.0 + shock.spot);
                }
                &mut model.market
            }
            Self::Heston(model) => {
                for (asset, size) in vols() {
                    let process = &mut model.processes.0[asset];
                    *process = process.with_first_vol_bumped(size);
                }
                &mut model.market
            }
            Self::Bates(model) => {
                for (asset, size) in vols() {
                    let process = &mut model.processes.0[asset].heston;
                    *process = process.with_first_vol_bumped(size);
                }
                &mut model.market
            }
            Self::Merton(model) => {
                vols().for_each(|(asset, size)| model.processes.0[asset].vol += size);
                &mut model.market
            }
            Self::VarianceGamma(model) => {
                model.process.vol += shocks[0].vol;
                &mut model.market
            }
            Self::Cir(model) => {
                model.r0 += rate;
                model.process.vol += shocks[0].vol;
                return Ok(());
            }
            Self::Mixed(model) => {
                let mut each = model.models.iter_mut().zip(shocks);
                each.try_for_each(|(model, &shock)| model.shock(&[shock], rate))?;
                model.surfaces = mixed::surfaces_of(&model.models);
                return Ok(());
            }
            Self::Sde(model) if vols().count() == 0 && rate == 0.0 => &mut model.market,
            Self::Sde(_) => {
                let reason = "an SDE of your own has no vol or rate that a scenario could move";
                return Err(Error::invalid("model", reason));
            }
        };
        shock_market(market, shocks, rate);
        Ok(())
    }
}

fn shock_market(market: &mut Market, shocks: &[Shock], rate: f64) {
    market.spots.iter_mut().zip(shocks).for_each(|(spot, shock)| *spot *= 1.0 + shock.spot);
    if rate != 0.0 {
        market.rate = market.rate.as_ref().map(|curve| curve.shifted(rate));
    }
}
