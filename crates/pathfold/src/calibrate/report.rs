//! The result of a calibration.

use pathfold_core::calibration::ModelSmiles;
use pathfold_core::market::Smile;
use pathfold_core::process::Fitter;
use serde::Serialize;

use crate::{Error, Model, Result};

/// A fitted model, and how near it is to its quotes. Errors are in vol, so 0.01 is one point.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The fitted model, ready for a job.
    pub model: Model,
    /// The quotes that were used, sorted by asset, expiry and strike.
    pub quotes: Vec<FittedQuote>,
    /// The mean absolute error.
    pub mean_error: f64,
    /// The largest absolute error.
    pub max_error: f64,
    /// The sum of the squared errors.
    pub sum_of_squared_errors: f64,
    /// Warnings about the inputs or the quality of the fit.
    pub warnings: Vec<String>,
}

/// A quote as an implied vol, with the model's error on it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedQuote {
    /// The asset's index, from 0.
    pub asset: usize,
    /// The expiry, in years.
    pub expiry: f64,
    /// The absolute strike, in the units of the spot.
    pub strike: f64,
    /// The implied vol, as quoted or as implied by the quoted price.
    pub vol: f64,
    /// The model's implied vol minus `vol`. `None` if the strike is too far from the forward to count.
    pub error: Option<f64>,
}

impl Calibration {
    pub(super) fn new(
        model: Model,
        smiles: &[Vec<Smile>],
        mut warnings: Vec<String>,
        fitter: &Fitter,
    ) -> Result<Self> {
        let (fitted, mut quotes) = (ModelSmiles::fitted_by(&model, fitter)?, Vec::new());
        for (asset, smiles) in smiles.iter().enumerate() {
            let first = quotes.len();
            for &Smile { expiry, quotes: ref quoted } in smiles {
                let strikes = Vec::from_iter(quoted.iter().map(|&(strike, _)| strike));
                for (&(strike, vol), own) in
                    quoted.iter().zip(fitted.vols_at_quotes(asset, expiry, &strikes))
                {
                    quotes.push(FittedQuote {
                        asset,
                        expiry,
                        strike,
                        vol,
                        error: own.map(|own| own - vol),
                    });
                }
            }
            if quotes[first..].iter().all(|quote| quote.error.is_none()) {
                let reason = format!(
                    "all of asset {asset}'s are too far from the forward to fit; give them as prices, like spot"
                );
                return Err(Error::invalid("strike", reason));
            }
        }
        let sizes = Vec::from_iter(quotes.iter().filter_map(|quote| quote.error).map(f64::abs));
        if sizes.len() < quotes.len() {
            warnings.push(format!(
                "the errors leave out {} of the {} quotes, as too far from the forward",
                quotes.len() - sizes.len(),
                quotes.len()
            ));
        }
        Ok(Self {
            model,
            quotes,
            mean_error: sizes.iter().sum::<f64>() / sizes.len() as f64,
            max_error: sizes.iter().copied().fold(0.0, f64::max),
            sum_of_squared_errors: sizes.iter().map(|size| size * size).sum(),
            warnings,
        })
    }
}
