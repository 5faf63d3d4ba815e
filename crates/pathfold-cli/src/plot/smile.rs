//! Quoted vols, and a model's smiles through them.

use anyhow::{Result, ensure};
use pathfold::Model;
use pathfold::calibrate::{Calibration, ModelSmiles};
use plotters::style::RGBColor;
use serde::Deserialize;

use super::figure::{Axis, BLUE, Figure, GREEN, GREY, Mark, ORANGE, Points};

/// An asset with more expiries than these has more figures.
const COLOURS: [RGBColor; 6] =
    [BLUE, ORANGE, GREEN, RGBColor(204, 121, 167), RGBColor(230, 159, 0), GREY];
const SEGMENTS: u32 = 80;

/// An expiry, and its strikes with their vols.
type Smile = (f64, Points);

#[derive(Deserialize)]
struct Surface {
    expiries: Vec<f64>,
    strikes: Vec<Vec<f64>>,
    vols: Vec<Vec<Option<f64>>>,
}

pub fn of_local_vol(model: &Model) -> Result<Vec<Figure>> {
    ensure!(
        matches!(model, Model::LocalVol(_)),
        "model.type: only local_vol has quotes to draw; for heston and bates, use `calibrate --plot`"
    );
    let fitted = ModelSmiles::new(model)?;
    let field = serde_json::to_value(model)?["surface"].take();
    let surfaces = if field.is_array() {
        Vec::deserialize(field)?
    } else {
        vec![Surface::deserialize(field)?]
    };
    let smiles = |Surface { expiries, strikes, vols }| {
        let quotes = strikes.into_iter().zip(vols).map(|(strikes, vols)| {
            Points::from_iter(
                strikes.into_iter().zip(vols).filter_map(|(strike, vol)| Some((strike, vol?))),
            )
        });
        expiries.into_iter().zip(quotes).filter(|(_, quotes)| !quotes.is_empty()).collect()
    };
    Ok(figures(&fitted, &Vec::from_iter(surfaces.into_iter().map(smiles)), &[]))
}

pub fn of_calibration(fit: &Calibration, names: &[String]) -> Result<Vec<Figure>> {
    let assets = fit.quotes.chunk_by(|a, b| a.asset == b.asset).map(|quotes| {
        let by_expiry = quotes.chunk_by(|a, b| a.expiry == b.expiry);
        by_expiry
            .map(|same| {
                (same[0].expiry, same.iter().map(|quote| (quote.strike, quote.vol)).collect())
            })
            .collect()
    });
    Ok(figures(&ModelSmiles::new(&fit.model)?, &Vec::from_iter(assets), names))
}

fn figures(fitted: &ModelSmiles, assets: &[Vec<Smile>], names: &[String]) -> Vec<Figure> {
    let mut figures = Vec::new();
    for (asset, smiles) in assets.iter().enumerate() {
        let owner = match names.get(asset) {
            Some(name) => format!(" of {:.40}", crate::printable(name)),
            None if assets.len() > 1 => format!(" of asset {asset}"),
            None => String::new(),
        };
        let per_figure = smiles.len().div_ceil(smiles.len().div_ceil(COLOURS.len()));
        figures.extend(smiles.chunks(per_figure).map(|smiles| {
            Figure {
                title: format!("quotes and smiles{owner}"),
                axes: ["strike", "implied vol, %"].map(|label| Axis { label, base: None }),
                marks: smiles
                    .iter()
                    .zip(COLOURS)
                    .flat_map(|(smile, colour)| marks(fitted, asset, smile, colour))
                    .collect(),
            }
        }));
    }
    figures
}

fn marks(
    fitted: &ModelSmiles,
    asset: usize,
    (expiry, quotes): &Smile,
    colour: RGBColor,
) -> [Mark; 2] {
    let (low, high) = quotes
        .iter()
        .fold((f64::MAX, 0.0), |(low, high), (strike, _)| (strike.min(low), strike.max(high)));
    let spare = 0.02 * if high > low { (high - low).min(low) } else { low };
    let strike =
        |step| low - spare + (high - low + 2.0 * spare) * f64::from(step) / f64::from(SEGMENTS);
    let strikes = Vec::from_iter((0..=SEGMENTS).map(strike));
    let vols = fitted.vols(asset, *expiry, &strikes);
    let line =
        strikes.into_iter().zip(vols).filter_map(|(strike, vol)| Some((strike, 100.0 * vol?)));
    [
        Mark::line(&format!("{expiry:.3} years"), colour, line.collect()),
        Mark::dots(colour, quotes.iter().map(|&(strike, vol)| (strike, 100.0 * vol)).collect()),
    ]
}
