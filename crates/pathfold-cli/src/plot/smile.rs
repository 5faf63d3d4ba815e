//! Quoted vols, and a model's smiles through them.

use anyhow::{Result, ensure};
use pathfold::calibrate::{Calibration, ModelSmiles};
use pathfold::{Calendar, Job, Surface};
use plotters::style::RGBColor;

use super::figure::{Axis, COLOURS, Figure, Mark, Points, expiry_name, in_figures, owner};

const SEGMENTS: u32 = 80;

/// An expiry, and its strikes with their vols.
type Smile = (f64, Points);

pub fn of_local_vol(job: &Job) -> Result<Vec<Figure>> {
    ensure!(
        !job.model.surfaces().is_empty(),
        "model.type: only local_vol has quotes to draw; for heston and bates, use `calibrate --plot`"
    );
    let fitted = ModelSmiles::new(&job.model)?;
    let smiles = |surface: &Surface| -> Result<Vec<Smile>> {
        Ok(surface.smiles()?.into_iter().map(|smile| (smile.expiry, smile.quotes)).collect())
    };
    let assets: Vec<_> = job.model.surfaces().iter().map(smiles).collect::<Result<_>>()?;
    Ok(figures(&fitted, &assets, &job.assets, job.own_calendar()))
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
    Ok(figures(&ModelSmiles::new(&fit.model)?, &Vec::from_iter(assets), names, None))
}

fn figures(
    fitted: &ModelSmiles,
    assets: &[Vec<Smile>],
    names: &[String],
    calendar: Option<Calendar>,
) -> Vec<Figure> {
    let mut figures = Vec::new();
    for (asset, smiles) in assets.iter().enumerate() {
        let owner = owner(names, asset, assets.len());
        figures.extend(in_figures(smiles).map(|smiles| {
            Figure {
                title: format!("quotes and smiles{owner}"),
                axes: ["strike", "implied vol, %"].map(Axis::linear),
                marks: smiles
                    .iter()
                    .zip(COLOURS)
                    .flat_map(|(smile, colour)| marks(fitted, asset, smile, colour, calendar))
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
    calendar: Option<Calendar>,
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
        Mark::line(&expiry_name(*expiry, calendar), colour, line.collect()),
        Mark::dots(colour, quotes.iter().map(|&(strike, vol)| (strike, 100.0 * vol)).collect()),
    ]
}
