//! Vegas by quote, as a grid.

use std::io::{self, Write};

use pathfold::{Calendar, CalendarDate, Estimate, Surface};

use super::text::{INDENT, label, write_wrapped};
use crate::WIDTH;

const EXPIRY_WIDTH: usize = 14;

pub struct Bucket {
    pub expiry: f64,
    pub date: Option<CalendarDate>,
    pub strike: f64,
    pub vega: Estimate,
}

/// One asset's vega buckets, sorted by expiry and then by strike.
pub fn buckets_of(
    surface: &Surface,
    vegas: &[Vec<Option<Estimate>>],
    calendar: Option<Calendar>,
) -> Vec<Bucket> {
    let ((expiries, strikes), mut buckets) = (surface.axes(), Vec::new());
    for ((&expiry, strikes), vegas) in expiries.iter().zip(strikes).zip(vegas) {
        let (quotes, date) =
            (strikes.iter().zip(vegas), calendar.map(|calendar| calendar.date_of(expiry)));
        buckets.extend(
            quotes
                .filter_map(|(&strike, &vega)| Some(Bucket { expiry, date, strike, vega: vega? })),
        );
    }
    buckets.sort_by(|a, b| a.expiry.total_cmp(&b.expiry).then(a.strike.total_cmp(&b.strike)));
    buckets
}

/// Writes the grid, with expiries down and strikes across. Vegas are rounded to the largest error,
/// which is printed once.
pub fn write(asset: Option<&str>, buckets: &[Bucket], sink: &mut impl Write) -> io::Result<()> {
    let largest = |size: fn(&Estimate) -> f64| {
        buckets.iter().map(|bucket| size(&bucket.vega)).fold(0.0, f64::max)
    };
    let error = largest(Estimate::total_error);
    // Five digits of the largest vega are enough to hedge by, and keep the grid narrow.
    let resolution = error.max(1e-3 * largest(|vega| vega.value.abs()));
    let decimals = if resolution > 0.0 {
        (1.0 - resolution.log10().floor()).clamp(0.0, 12.0) as usize
    } else {
        0
    };
    let show = |number: f64| match format!("{number:.decimals$}") {
        shown if shown.parse() == Ok(0.0) => "0".to_owned(),
        shown => shown,
    };
    let owner = asset.map(|name| format!("{name}: ")).unwrap_or_default();
    let error = Estimate::new(0.0, error).rounded(error);
    write_wrapped(&label("vega_by_quote"), &format!("{owner}the largest error is {error}"), sink)?;

    for (strikes, smiles) in blocks(buckets) {
        let cell = |smile: &[Bucket], strike: f64| {
            smile
                .iter()
                .find(|bucket| bucket.strike == strike)
                .map_or("-".to_owned(), |bucket| show(bucket.vega.value))
        };
        let heading = (
            "expiry, strike".to_owned(),
            Vec::from_iter(strikes.iter().map(|&strike| brief(strike))),
        );
        let row = |smile: &&[Bucket]| {
            let expiry = expiry_name(smile[0].expiry, smile[0].date);
            (expiry, strikes.iter().map(|&strike| cell(smile, strike)).collect())
        };
        write_rows(&Vec::from_iter([heading].into_iter().chain(smiles.iter().map(row))), sink)?;
    }
    Ok(())
}

/// Groups consecutive expiries that share most of their strikes. Each block is (the union of strikes, the smiles).
fn blocks(buckets: &[Bucket]) -> Vec<(Vec<f64>, Vec<&[Bucket]>)> {
    let mut blocks: Vec<(Vec<f64>, Vec<&[Bucket]>)> = Vec::new();
    for smile in buckets.chunk_by(|a, b| a.expiry == b.expiry) {
        let own = Vec::from_iter(smile.iter().map(|bucket| bucket.strike));
        let is_new = |strikes: &[f64], strike: &f64| !strikes.contains(strike);
        match blocks.last_mut() {
            Some((strikes, smiles))
                if 2 * own.iter().filter(|strike| is_new(strikes, strike)).count() < own.len() =>
            {
                strikes.extend(own);
                strikes.sort_by(f64::total_cmp);
                strikes.dedup();
                smiles.push(smile);
            }
            _ => blocks.push((own, vec![smile])),
        }
    }
    blocks
}

/// Writes the rows, splitting the columns into groups that fit the terminal's width.
fn write_rows(rows: &[(String, Vec<String>)], sink: &mut impl Write) -> io::Result<()> {
    let width = 2 + rows.iter().flat_map(|(_, cells)| cells).map(String::len).max().unwrap_or(0);
    let fitting = ((WIDTH - INDENT.len() - EXPIRY_WIDTH) / width).max(1);
    for first in (0..rows[0].1.len()).step_by(fitting) {
        for (name, cells) in rows {
            let cells = cells[first..].iter().take(fitting).map(|cell| format!("{cell:>width$}"));
            writeln!(sink, "{INDENT}{name:>EXPIRY_WIDTH$}{}", String::from_iter(cells))?;
        }
    }
    Ok(())
}

/// An expiry's date, or else its time in years.
pub fn expiry_name(expiry: f64, date: Option<CalendarDate>) -> String {
    date.map_or_else(|| brief(expiry), |date| date.to_string())
}

/// A number to at most six significant digits.
fn brief(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    if (1e-4..1e9).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}
