//! Local vol, fitted to quoted implied vols.

use pathfold_input::{Fields, Kind};
use serde::{Serialize, Serializer};

use super::market_methods::market_methods;
use super::{Dynamics, Model};
use crate::market::{Curve, Market, Surface, read_each};
use crate::process::LocalVolProcess;
use crate::{Error, Result};

/// Assets whose vol is a function of time and price, fitted so that Europeans have their quoted implied
/// vols. Greeks hold the quotes fixed (sticky strike), except vega, which shifts them in parallel.
///
/// ```
/// # use pathfold_core::{market::Surface, model::LocalVol};
/// let surface = Surface::new().smile(1.0, [80.0, 100.0, 125.0], [0.27, 0.22, 0.19]);
/// let model = LocalVol::new(100.0, surface, 0.03).dividend_yield(0.01);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct LocalVol {
    #[serde(flatten, serialize_with = "Market::serialize_briefly")]
    pub(super) market: Market,
    #[serde(rename = "surface", serialize_with = "serialize_surfaces")]
    pub(super) surfaces: Vec<Surface>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "local_vol",
    fields: &[Market::FIELDS, &["surface"], Market::BASKET_FIELDS],
    read: |fields| LocalVol::read(fields).map(Model::from),
};

impl LocalVol {
    /// One asset.
    pub fn new(spot: f64, surface: Surface, rate: impl Into<Curve>) -> Self {
        Self { market: Market::new([spot], Some(rate.into())), surfaces: vec![surface] }
    }

    /// Adds an asset with its own surface.
    pub fn and_asset(mut self, spot: f64, surface: Surface) -> Self {
        self.market.add_asset(spot);
        self.surfaces.push(surface);
        self
    }

    market_methods!(asset by asset);

    fn read(fields: &Fields) -> Result<Self> {
        let market = Market::read_basket(fields)?;
        market.check()?;
        let surfaces = read_each(fields, "surface", market.spots.len())?;
        if !fields.is_list("surface") && market.spots.iter().any(|&spot| spot != market.spots[0]) {
            return Err(Error::invalid(
                "model.surface",
                "must be a list with one for each asset, as their spots differ",
            ));
        }
        Ok(Self { market, surfaces })
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        let processes =
            self.surfaces.iter().map(|surface| surface.smiles().map(LocalVolProcess::new));
        Dynamics::with_processes(self.market.clone(), processes.collect::<Result<Vec<_>>>()?)
    }
}

fn serialize_surfaces<S: Serializer>(
    surfaces: &[Surface],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if let [only] = surfaces { only.serialize(serializer) } else { surfaces.serialize(serializer) }
}
