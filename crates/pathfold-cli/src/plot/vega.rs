//! The picture of the vega to each vol quote.

use anyhow::{Result, ensure};
use pathfold::{Calendar, Greek, Job};
use plotters::style::RGBColor;

use super::figure::{Axis, COLOURS, Figure, Mark, Points, expiry_name, in_figures, owner};
use crate::write::{Bucket, buckets_of};

pub fn figures(job: &Job) -> Result<Vec<Figure>> {
    let surfaces = job.model.surfaces();
    ensure!(!surfaces.is_empty(), "model.type: vegas by quote need every asset under local_vol");
    let method = job.method.clone().greeks([Greek::VegaByQuote]);
    let result = pathfold::price(&job.clone().method(method))?;
    for warning in &result.warnings {
        crate::tell(format_args!("pathfold: warning: {}", crate::printable(warning)));
    }
    let mut figures = Vec::new();
    for (asset, (surface, vegas)) in surfaces.iter().zip(&result.greeks.vega_by_quote).enumerate() {
        let buckets = buckets_of(surface, vegas, job.own_calendar());
        let smiles = Vec::from_iter(buckets.chunk_by(|a, b| a.expiry == b.expiry));
        figures.extend(in_figures(&smiles).map(|smiles| {
            Figure {
                title: format!("vega by quote{}", owner(&job.assets, asset, surfaces.len())),
                axes: ["strike", "vega, ± its error"].map(Axis::linear),
                marks: smiles
                    .iter()
                    .zip(COLOURS)
                    .flat_map(|(smile, colour)| marks(smile, colour, job.own_calendar()))
                    .collect(),
            }
        }));
    }
    Ok(figures)
}

fn marks(
    smile: &[Bucket],
    colour: RGBColor,
    calendar: Option<Calendar>,
) -> impl Iterator<Item = Mark> {
    let point = |bucket: &Bucket| (bucket.strike, bucket.vega.value);
    let points = Points::from_iter(smile.iter().map(point));
    let name = expiry_name(smile[0].expiry, calendar);
    let whisker = move |bucket| Mark::whisker(colour, point(bucket), bucket.vega.total_error());
    let line = [Mark::line(&name, colour, points.clone()), Mark::dots(colour, points)];
    smile.iter().map(whisker).chain(line)
}
