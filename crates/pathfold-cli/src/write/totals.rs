//! A book's totals as text.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use pathfold::{Estimate, Risk, Total};
use textwrap::core::display_width;

use super::buckets::{self, Bucket};
use super::csv::{self, as_text, estimate_headings, list};
use super::text::{label, padded, write_items, write_wrapped};
use super::{Format, greeks};
use crate::{WIDTH, printable};

pub fn write_totals(rows: &[Total], format: Format, sink: &mut impl Write) -> io::Result<()> {
    let lines = || rows.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>();
    match format {
        Format::Table => write_table(rows, sink),
        Format::Csv => write_csv(rows, sink),
        Format::Json => writeln!(sink, "[\n{}\n]", lines()?.join(",\n")),
        Format::Jsonl => writeln!(sink, "{}", lines()?.join("\n")),
    }
}

/// Writes the totals as a table, with a heading for each scenario and the same column widths throughout.
fn write_table(rows: &[Total], sink: &mut impl Write) -> io::Result<()> {
    let headings = |last: &str| ["value", "error", last, "trades", "failed"].map(str::to_owned);
    let cells = Vec::from_iter(rows.iter().map(cells));
    let widths: [usize; 5] = std::array::from_fn(|column| {
        cells
            .iter()
            .chain([&headings("interval")])
            .map(|row| display_width(&row[column]))
            .max()
            .unwrap_or(0)
    });
    let names = Vec::from_iter(rows.iter().map(|row| match row.group.as_deref() {
        None => "whole book".to_owned(),
        Some("") => "(blank)".to_owned(),
        Some(group) => printable(group),
    }));
    let room = WIDTH.saturating_sub(widths.iter().map(|width| 2 + width).sum());
    let name_width = names
        .iter()
        .map(|name| display_width(name))
        .filter(|&width| width <= room)
        .max()
        .unwrap_or(0);
    let write_line = |mut name: &str, cells: &[String; 5], sink: &mut _| {
        if display_width(name) > name_width {
            write_wrapped("", std::mem::take(&mut name), sink)?;
        }
        let cells = cells.iter().zip(widths).map(|(cell, width)| format!("  {cell:>width$}"));
        write_wrapped("", &(padded(name, name_width) + &String::from_iter(cells)), sink)
    };
    for (index, row) in rows.iter().enumerate() {
        match &row.scenario {
            None if index == 0 => write_line("", &headings("interval"), sink)?,
            Some(name) if rows[index - 1].scenario != row.scenario => {
                writeln!(sink)?;
                write_line(&printable(name), &headings("change"), sink)?;
            }
            _ => {}
        }
        write_line(&names[index], &cells[index], sink)?;
        write_risks(&row.greeks, sink)?;
    }
    Ok(())
}

/// A scenario's row shows its change in place of its interval.
fn cells(row: &Total) -> [String; 5] {
    let estimate = row.estimate();
    let [value, error, low, high] = [row.value, estimate.total_error(), row.ci[0], row.ci[1]]
        .map(|number| estimate.rounded(number));
    let last = row.change.map_or_else(|| format!("{low} to {high}"), |change| change.to_string());
    [value, error, last, row.trades.to_string(), row.failed.to_string()]
}

fn write_risks(risks: &[Risk], sink: &mut impl Write) -> io::Result<()> {
    let owner = |risk: &Risk| (!risk.assets.is_empty()).then(|| printable(&risk.assets.join("/")));
    for same in risks.chunk_by(|a, b| a.name() == b.name()) {
        if same[0].quote.is_none() {
            let name = |risk: &Risk| match risk.expiry {
                Some(expiry) => Some(format!(
                    "{} {}",
                    owner(risk)?,
                    buckets::expiry_name(expiry, risk.expiry_date)
                )),
                None => owner(risk),
            };
            let items = same.iter().map(|risk| greeks::item(name(risk), &risk.estimate));
            write_items(&label(&same[0].name()), items, sink)?;
            continue;
        }
        for surface in same.chunk_by(|a, b| a.assets == b.assets) {
            let bucket = |risk: &Risk| {
                risk.quote.map(|[expiry, strike]| Bucket {
                    expiry,
                    date: risk.expiry_date,
                    strike,
                    vega: risk.estimate,
                })
            };
            let buckets = Vec::from_iter(surface.iter().filter_map(bucket));
            buckets::write(owner(&surface[0]).as_deref(), &buckets, sink)?;
        }
    }
    Ok(())
}

/// The Greeks' columns depend on the book, so they come last.
fn write_csv(rows: &[Total], sink: &mut impl Write) -> io::Result<()> {
    const LEADING: [&str; 9] = [
        "scenario",
        "group",
        "value",
        "std_error",
        "bias",
        "ci_low",
        "ci_high",
        "trades",
        "failed",
    ];
    // The whole book's row has the Greeks in order, and a group's may have more.
    let (whole, groups): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.group.is_none());
    let (risks, mut seen) =
        (whole.into_iter().chain(groups).flat_map(|row| &row.greeks), HashSet::new());
    let columns =
        Vec::from_iter(risks.map(Risk::column).filter(|column| seen.insert(column.clone())));
    let own = LEADING
        .map(str::to_owned)
        .into_iter()
        .chain(estimate_headings("change"))
        .chain(["warnings".to_owned()]);
    csv::write(own.chain(columns.iter().flat_map(|column| estimate_headings(column))), sink)?;

    let parts = |estimate: Option<Estimate>| {
        [estimate.map(|it| it.value), estimate.map(|it| it.std_error), estimate.map(|it| it.bias)]
            .map(list)
    };
    for row in rows {
        // An empty cell stands for the whole book.
        let group =
            row.group.as_deref().map(|group| if group.is_empty() { "(blank)" } else { group });
        let mut cells = Vec::from(
            [row.scenario.as_deref(), group].map(|name| as_text(name.unwrap_or_default())),
        );
        cells.extend(
            [row.value, row.std_error, row.bias, row.ci[0], row.ci[1]].map(|number| list([number])),
        );
        cells.extend([row.trades, row.failed].map(|count| count.to_string()));
        cells.extend(parts(row.change));
        cells.push(row.warnings.join(" | "));
        let greeks: HashMap<_, _> =
            row.greeks.iter().map(|risk| (risk.column(), risk.estimate)).collect();
        cells.extend(columns.iter().flat_map(|column| parts(greeks.get(column).copied())));
        csv::write(cells.into_iter(), sink)?;
    }
    Ok(())
}
