//! From implied vols to a model.

use pathfold_core::calibration::{check_correlation, fit_bates, fit_heston};
use pathfold_core::check::{self, MAX_AMOUNT};
use pathfold_core::market::units::{EQUITY_HORIZON, VOL};
use pathfold_core::market::{Market, Smile};
use pathfold_core::process::{BatesProcess, Fitter, Jumps};
use pathfold_input::{FromValue, Place, Value};
use serde::Deserialize;
use serde_json::json;

use super::{Calibration, Quotes, implied};
use crate::job::Dating;
use crate::{Error, Model, Result, Surface, SurfaceFit};

pathfold_core::keywords! {
    /// The models that can be fitted.
    #[non_exhaustive]
    pub enum SmileModel {
        /// Local vol, which reprices every quote as far as the quotes are free of arbitrage.
        LocalVol = "local_vol",
        /// Heston's five parameters, fitted by least squares in implied vol.
        Heston = "heston",
        /// Heston's five parameters, and three for jumps.
        Bates = "bates",
    }
}

const PARAMETERS: [&str; 8] =
    ["v0", "kappa", "theta", "xi", "rho", "jump_intensity", "jump_mean", "jump_vol"];

type Entries = Vec<(&'static str, serde_json::Value)>;

impl Quotes {
    /// Fits each asset on its own. The fit needs no starting guess, and gives the same bits on every machine.
    pub fn calibrate(&self, kind: SmileModel) -> Result<Calibration> {
        let market = &self.market;
        market.check()?;
        check_correlation(market)?;
        market.spots.iter().try_for_each(|&spot| check::positive("spot", spot, MAX_AMOUNT))?;
        let smiles: Vec<Vec<Smile>> = (0..market.spots.len())
            .map(|asset| implied::smiles(self, asset))
            .collect::<Result<_>>()?;
        let fit = |(asset, smiles): (usize, &Vec<Smile>)| kind.fit(market, asset, smiles);
        let entries: Vec<Entries> = smiles.iter().enumerate().map(fit).collect::<Result<_>>()?;
        let model = assemble(kind, market, &entries)?;
        let fitter = Fitter::default();
        let dynamics = model.dynamics()?.fitted(&fitter)?;

        let mut warnings = self.warnings.clone();
        warnings.extend(market.warnings().chain(unit_warnings(&smiles)));
        warnings.extend(kind.few_quotes_warning(&smiles));
        warnings.extend(SurfaceFit::of(&dynamics.fitted_surfaces(), Dating::default()).1);
        Calibration::new(model, &smiles, warnings, &fitter)
    }
}

impl SmileModel {
    /// The names of the model's parameters that the optimizer fits.
    #[doc(hidden)]
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::LocalVol => &[],
            Self::Heston => &PARAMETERS[..5],
            Self::Bates => &PARAMETERS,
        }
    }

    /// Fits one asset, and returns its fields of the model in the job format.
    fn fit(self, market: &Market, asset: usize, smiles: &[Smile]) -> Result<Entries> {
        let spot = ("spot", json!(market.spots[asset]));
        let forwards =
            market.asset(asset).forwards(&Vec::from_iter(smiles.iter().map(|smile| smile.expiry)));
        let process = match self {
            Self::LocalVol => return Ok(vec![spot, ("surface", json!(surface(smiles)))]),
            Self::Heston => fit_heston(smiles, &forwards)
                .map(|heston| BatesProcess { heston, jumps: Jumps::default() }),
            Self::Bates => fit_bates(smiles, &forwards),
        };
        let BatesProcess { heston, jumps } = process.ok_or_else(|| {
            let reason = format!("{self} cannot price those of asset {asset}; check the units of their strikes, expiries and vols");
            Error::invalid("quotes", reason)
        })?;
        let values = [
            heston.v0,
            heston.kappa,
            heston.theta,
            heston.xi,
            heston.rho,
            jumps.intensity,
            jumps.mean,
            jumps.vol,
        ];
        let named = self.parameters().iter().zip(values).map(|(&name, value)| (name, json!(value)));
        Ok(named.chain([spot]).collect())
    }

    fn few_quotes_warning(self, smiles: &[Vec<Smile>]) -> Option<String> {
        let is_few = |smiles: &Vec<Smile>| {
            let widest = smiles.iter().map(|smile| smile.quotes.len()).max();
            let count: usize = smiles.iter().map(|smile| smile.quotes.len()).sum();
            smiles.len() == 1 || widest == Some(1) || count < self.parameters().len()
        };
        (self != Self::LocalVol && smiles.iter().any(is_few)).then(|| {
            format!("there are too few expiries or strikes to settle the parameters of {self}, so others may fit as well")
        })
    }
}

fn surface(smiles: &[Smile]) -> Surface {
    smiles.iter().fold(Surface::new(), |surface, smile| {
        let (strikes, vols): (Vec<f64>, Vec<f64>) = smile.quotes.iter().copied().unzip();
        surface.smile(smile.expiry, strikes, vols)
    })
}

/// Builds the model through the job format, in which the three models have the same market fields.
fn assemble(kind: SmileModel, market: &Market, assets: &[Entries]) -> Result<Model> {
    let mut model = json!(market);
    model["type"] = json!(kind);
    for (index, (name, _)) in assets[0].iter().enumerate() {
        model[name] = assets.iter().map(|entries| entries[index].1.clone()).collect();
    }
    let value =
        Value::deserialize(model).map_err(|error| Error::invalid("model", error.to_string()))?;
    Model::from_value(&value, &Place::default().child("model"))
}

fn unit_warnings(smiles: &[Vec<Smile>]) -> impl Iterator<Item = String> {
    let all = || smiles.iter().flatten();
    let last = all().fold(0.0, |last, smile| smile.expiry.max(last));
    let highest = all().flat_map(|smile| &smile.quotes).fold(0.0, |most, (_, vol)| vol.max(most));
    [EQUITY_HORIZON.warning("expiry", last), VOL.warning("vol", highest)].into_iter().flatten()
}
