//! Results as a table for people, in 80 columns.

use std::io::{self, Write};

use pathfold::{CashFlow, Estimate, Valuation};
use textwrap::core::display_width;

use super::text::{INDENT, label, padded, write_items, write_wrapped};
use super::{Context, Outcome, greeks, kept};
use crate::{WIDTH, printable};

const OWN: [&str; 5] = ["id", "price", "error", "interval", "paths"];
/// A longer id has a line to itself.
const WIDEST_ID: usize = 22;
const NUMBER_WIDTHS: [usize; 4] = [11, 9, 22, 8];

pub struct Table {
    id_width: usize,
    kept_headings: Vec<String>,
    /// The widths of the kept columns. Empty if they do not fit beside the numbers, and so go under them.
    kept_widths: Vec<usize>,
}

impl Table {
    /// A table that suits the first jobs, each given as its id and its kept cells.
    pub fn new(kept_columns: &[String], jobs: &[(Option<&str>, &[String])]) -> Self {
        let ids = jobs.iter().filter_map(|(id, _)| id.map(display_width));
        let id_width = ids.filter(|&width| width <= WIDEST_ID).fold(2, usize::max);
        let kept_headings = kept::headings(kept_columns, &OWN.map(str::to_owned));
        let width = |(index, heading): (usize, &String)| {
            jobs.iter()
                .map(|(_, kept)| display_width(&kept[index]))
                .fold(display_width(heading), usize::max)
        };
        let mut kept_widths = Vec::from_iter(kept_headings.iter().enumerate().map(width));
        if id_width + NUMBER_WIDTHS.iter().chain(&kept_widths).map(|width| 2 + width).sum::<usize>()
            > WIDTH
        {
            kept_widths.clear();
        }
        Self { id_width, kept_headings, kept_widths }
    }

    pub fn write_heading(&self, sink: &mut impl Write) -> io::Result<()> {
        let [id, numbers @ ..] = OWN.map(str::to_owned);
        writeln!(sink, "{}{}", self.line(&id, &numbers), self.beside(&self.kept_headings))
    }

    pub fn write_row(
        &self,
        Outcome { id, kept, result, context }: &Outcome,
        sink: &mut impl Write,
    ) -> io::Result<()> {
        let mut id = printable(id.as_deref().unwrap_or("-"));
        let numbers = result.as_ref().map(numbers);
        let is_too_wide =
            numbers.as_ref().is_ok_and(|numbers| display_width(&self.line(&id, numbers)) > WIDTH);
        if display_width(&id) > self.id_width.max(WIDEST_ID) || is_too_wide {
            write_wrapped("", &std::mem::take(&mut id), sink)?;
        }
        match (result, &numbers) {
            (Ok(valuation), Ok(numbers)) => {
                let line = self.line(&id, numbers);
                let whole = format!("{line}{}", self.beside(kept));
                if display_width(&whole) <= WIDTH && !self.kept_widths.is_empty() {
                    writeln!(sink, "{whole}")?;
                } else {
                    write_wrapped(
                        "",
                        if display_width(&line) <= WIDTH { &line } else { line.trim_start() },
                        sink,
                    )?;
                    self.write_kept(kept, sink)?;
                }
                write_details(valuation, context, sink)
            }
            (Err(error), _) | (_, &Err(error)) => {
                // A script's error also shows the source line and a marker under it, so only the first line is wrapped.
                let mut lines = error.lines().map(printable);
                write_wrapped(
                    &format!("{}  error: ", padded(&id, self.id_width)),
                    &lines.next().unwrap_or_default(),
                    sink,
                )?;
                lines.try_for_each(|line| writeln!(sink, "{INDENT}{line}"))?;
                self.write_kept(kept, sink)
            }
        }
    }

    fn line(&self, id: &str, numbers: &[String; 4]) -> String {
        let cells =
            numbers.iter().zip(NUMBER_WIDTHS).map(|(cell, width)| format!("  {cell:>width$}"));
        padded(id, self.id_width) + &String::from_iter(cells)
    }

    fn beside(&self, kept: &[String]) -> String {
        let cells = kept
            .iter()
            .zip(&self.kept_widths)
            .map(|(cell, &width)| format!("  {}", padded(&printable(cell), width)));
        String::from_iter(cells).trim_end().to_owned()
    }

    fn write_kept(&self, kept: &[String], sink: &mut impl Write) -> io::Result<()> {
        let filled = self.kept_headings.iter().zip(kept).filter(|(_, cell)| !cell.is_empty());
        write_items(
            INDENT,
            filled.map(|(heading, cell)| printable(&format!("{heading}: {cell}"))),
            sink,
        )
    }
}

/// The cells for price, total error (standard error plus bias), interval and paths, rounded to that error.
fn numbers(valuation: &Valuation) -> [String; 4] {
    let estimate = valuation.estimate();
    let [price, error, low, high] =
        [estimate.value, estimate.total_error(), valuation.ci[0], valuation.ci[1]]
            .map(|number| estimate.rounded(number));
    // An exact price needs no run of zeros.
    let [price, low, high] = [price, low, high].map(|shown| match shown.parse::<f64>() {
        Ok(number) if estimate.total_error() == 0.0 && (1e-6..1e11).contains(&number.abs()) => {
            number.to_string()
        }
        _ => shown,
    });
    let paths = valuation.paths;
    let paths =
        if paths < 100_000_000 { paths.to_string() } else { format!("{:.2e}", paths as f64) };
    [price, error, format!("{low} to {high}"), paths]
}

fn write_details(
    valuation: &Valuation,
    context: &Context,
    sink: &mut impl Write,
) -> io::Result<()> {
    let bounds = [("upper_bound", valuation.upper_bound), ("lower_bound", valuation.lower_bound)];
    write_items(
        &label("value"),
        position(valuation, context).iter().map(Estimate::to_string),
        sink,
    )?;
    greeks::write(valuation, context, sink)?;
    for (name, bound) in bounds {
        write_items(&label(name), bound.iter().map(Estimate::to_string), sink)?;
    }
    if let Some(fit) = valuation.fit {
        let (mean, most) = (1e4 * fit.mean_error, 1e4 * fit.max_error);
        writeln!(sink, "{}mean error {mean:.1} bp of vol, largest {most:.1}", label("fit"))?;
    }
    write_cash_flows(&valuation.cash_flows, sink)?;
    let start = format!("{INDENT}warning: ");
    valuation
        .warnings
        .iter()
        .try_for_each(|warning| write_wrapped(&start, &printable(warning), sink))
}

/// The price and its errors, times the quantity.
fn position(valuation: &Valuation, context: &Context) -> Option<Estimate> {
    let mut estimate = valuation.estimate();
    estimate.value = valuation.value?;
    let size = context.quantity?.abs();
    (estimate.std_error, estimate.bias) = (size * estimate.std_error, size * estimate.bias);
    Some(estimate)
}

fn write_cash_flows(flows: &[CashFlow], sink: &mut impl Write) -> io::Result<()> {
    if flows.is_empty() {
        return Ok(());
    }
    let mut write = |[time, amount, value, chance]: [&str; 4]| {
        writeln!(sink, "{INDENT}{time:>14}  {amount:>14}  {value:>14}  {chance:>16}")
    };
    let heading = if flows[0].date.is_some() { "date" } else { "time" };
    write([heading, "amount", "present value", "chance of ending"])?;
    // The amounts have no error estimates, so all are rounded to six digits of the largest.
    let largest = flows.iter().fold(0.0, |largest, flow| flow.amount.abs().max(largest));
    let decimals =
        if largest > 0.0 { (5.0 - largest.log10().floor()).clamp(0.0, 12.0) } else { 0.0 };
    let money = |amount: f64| format!("{amount:.*}", decimals as usize);
    flows.iter().try_for_each(|flow| {
        write([
            &flow.date.map_or_else(|| format!("{:.4}", flow.time), |date| date.to_string()),
            &money(flow.amount),
            &money(flow.present_value),
            &format!("{:.2}%", 100.0 * flow.stop_probability),
        ])
    })
}
