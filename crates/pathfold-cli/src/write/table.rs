//! Results as a table for people.

use std::io::{self, Write};

use pathfold::Estimate;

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
        Err(error) => return writeln!(sink, "{id:width$}  error: {}", printable(error)),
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
    valuation
        .warnings
        .iter()
        .try_for_each(|warning| writeln!(sink, "{:width$}  warning: {}", "", printable(warning)))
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
