//! Results as a table for people.

use std::io::{self, Write};

use pathfold::{CashFlow, Estimate};

use super::{FURTHER_NAMES, Outcome, further_estimates, kept};
use crate::printable;

pub fn write_heading(
    width: usize,
    kept_columns: &[String],
    sink: &mut impl Write,
) -> io::Result<()> {
    let own = ["id", "price", "std error", "interval", "paths"].map(str::to_owned);
    let kept = kept::headings(kept_columns, &own);
    let [id, numbers @ ..] = own;
    write_line(width, &id, numbers, &kept, sink)
}

pub fn write_row(
    width: usize,
    Outcome { id, kept, result }: &Outcome,
    sink: &mut impl Write,
) -> io::Result<()> {
    let id = printable(id.as_deref().unwrap_or("-"));
    let valuation = match result {
        Ok(valuation) => valuation,
        Err(error) => return write_error(width, &id, error, sink),
    };
    let estimate = Estimate::new(valuation.price, valuation.std_error);
    let [price, error, low, high] =
        [valuation.price, valuation.std_error, valuation.ci[0], valuation.ci[1]]
            .map(|number| estimate.rounded(number));
    write_line(
        width,
        &id,
        [price, error, format!("{low} to {high}"), valuation.paths.to_string()],
        kept,
        sink,
    )?;
    for (name, estimates) in FURTHER_NAMES.into_iter().zip(further_estimates(valuation)) {
        let per_line = if name == "gamma" { valuation.greeks.gamma.len() } else { estimates.len() };
        for line in estimates.chunks(per_line.max(1)) {
            writeln!(
                sink,
                "{:width$}  {name:>14}  {}",
                "",
                Vec::from_iter(line.iter().map(Estimate::to_string)).join(", ")
            )?;
        }
    }
    if let Some(fit) = valuation.fit {
        let (mean, most) = (1e4 * fit.mean_error, 1e4 * fit.max_error);
        writeln!(
            sink,
            "{:width$}  {:>14}  mean error {mean:.1} bp of vol, largest {most:.1}",
            "", "fit"
        )?;
    }
    write_cash_flows(width, &valuation.cash_flows, sink)?;
    valuation
        .warnings
        .iter()
        .try_for_each(|warning| writeln!(sink, "{:width$}  warning: {}", "", printable(warning)))
}

/// A script's error goes on to show the line, and a mark that has to stay under its place.
fn write_error(width: usize, id: &str, error: &str, sink: &mut impl Write) -> io::Result<()> {
    let mut lines = error.lines().map(printable);
    writeln!(sink, "{id:width$}  error: {}", lines.next().unwrap_or_default())?;
    lines.try_for_each(|line| writeln!(sink, "{:width$}         {line}", ""))
}

fn write_cash_flows(width: usize, flows: &[CashFlow], sink: &mut impl Write) -> io::Result<()> {
    if flows.is_empty() {
        return Ok(());
    }
    let mut write = |[time, amount, value, chance]: [&str; 4]| {
        writeln!(sink, "{:width$}  {time:>14}  {amount:>14}  {value:>14}  {chance:>16}", "")
    };
    write(["time", "amount", "present value", "chance of ending"])?;
    // The amounts have no errors of their own, so all are rounded to six digits of the largest.
    let largest = flows.iter().fold(0.0, |largest, flow| flow.amount.abs().max(largest));
    let decimals =
        if largest > 0.0 { (5.0 - largest.log10().floor()).clamp(0.0, 12.0) } else { 0.0 };
    let money = |amount: f64| format!("{amount:.*}", decimals as usize);
    flows.iter().try_for_each(|flow| {
        write([
            &format!("{:.4}", flow.time),
            &money(flow.amount),
            &money(flow.present_value),
            &format!("{:.2}%", 100.0 * flow.stop_probability),
        ])
    })
}

fn write_line(
    width: usize,
    id: &str,
    [price, error, interval, paths]: [String; 4],
    kept: &[String],
    sink: &mut impl Write,
) -> io::Result<()> {
    let kept: String = kept.iter().map(|cell| format!("  {:12}", printable(cell))).collect();
    writeln!(
        sink,
        "{id:width$}  {price:>14}  {error:>10}  {interval:>28}  {paths:>11}{}",
        kept.trim_end()
    )
}
