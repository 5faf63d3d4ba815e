//! Assets that each have a model of their own.

use pathfold_input::{Fields, Kind};
use serde::Serialize;

use super::{Dynamics, Model};
use crate::check::{self, MAX_ASSETS};
use crate::market::{Correlation, Curve, Dividend, Market, Surface};
use crate::{Error, Result};

const FIELD: &str = "model.models";

/// Correlated assets under different models, such as a local-vol index and a Heston share.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Mixed {
    pub(super) models: Vec<Model>,
    correlation: Correlation,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    repair_correlation: bool,
    /// Each asset's quotes, if all are under local vol.
    #[serde(skip)]
    pub(super) surfaces: Vec<Surface>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "mixed",
    fields: &[&["models", "correlation", "repair_correlation"]],
    read: |fields| Mixed::read(fields).map(Model::from),
};

impl Mixed {
    /// Combines single-asset models that all have the same rate. Variance gamma, CIR and custom SDEs are not allowed.
    pub fn new(models: impl Into<Vec<Model>>, correlation: impl Into<Correlation>) -> Self {
        let (models, correlation) = (models.into(), correlation.into());
        let surfaces = surfaces_of(&models);
        Self { models, correlation, repair_correlation: false, surfaces }
    }

    /// Replaces a correlation that is not positive semi-definite by
    /// the nearest that is, with a warning, instead of refusing it.
    pub fn repair_correlation(self) -> Self {
        Self { repair_correlation: true, ..self }
    }

    fn read(fields: &Fields) -> Result<Self> {
        let models: Vec<Model> = fields.required("models")?;
        let mixed = Self::new(models, fields.required::<Correlation>("correlation")?);
        Ok(Self { repair_correlation: fields.or_default("repair_correlation")?, ..mixed })
    }

    pub(super) fn dynamics(&self) -> Result<Dynamics> {
        check::count(FIELD, self.models.len() as u64, 1, MAX_ASSETS as u64)?;
        let parts: Vec<Dynamics> = self.models.iter().map(part).collect::<Result<_>>()?;
        let markets = || parts.iter().map(|part| &part.market);
        let rate = parts[0].market.rate.clone();
        if markets().any(|market| market.rate != rate) {
            let reason = "must all have one rate; give an asset in another currency a quanto";
            return Err(Error::invalid(FIELD, reason));
        }
        let mut all = Market::new(Vec::from_iter(markets().map(|market| market.spots[0])), rate);
        all.correlation = Some(self.correlation.clone());
        all.repair_correlation = self.repair_correlation;
        all.dividend_yield =
            Vec::<Curve>::from_iter(markets().map(|market| market.dividend_yield.of(0).clone()))
                .into();
        for (asset, market) in markets().enumerate() {
            all.dividends.extend(market.dividends.iter().map(|&paid| Dividend { asset, ..paid }));
        }
        if markets().any(|market| !market.future.is_empty()) {
            all.future = markets().map(|market| market.future.contains(&true)).collect();
        }
        if markets().any(|market| !market.quanto.is_empty()) {
            all.quanto = markets().map(|market| market.quanto.first().cloned().flatten()).collect();
        }
        Dynamics::new(all, parts.iter().map(|part| part.process(0).clone()).collect())
    }
}

pub(super) fn surfaces_of(models: &[Model]) -> Vec<Surface> {
    let each = models.iter().map(|model| model.surfaces().first().cloned());
    each.collect::<Option<_>>().unwrap_or_default()
}

fn part(model: &Model) -> Result<Dynamics> {
    let dynamics = model.dynamics()?;
    let reason = match model {
        Model::VarianceGamma(_) => {
            "cannot have variance_gamma, which has no Brownian motion to correlate"
        }
        Model::Cir(_) | Model::Sde(_) => "cannot have cir or an SDE of your own",
        _ if dynamics.assets() > 1 => "must each be of one asset",
        _ => return Ok(dynamics),
    };
    Err(Error::invalid(FIELD, reason))
}
