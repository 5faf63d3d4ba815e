//! Results as a table for people.

use std::io::{self, Write};

use pathfold::Estimate;

use super::Outcome;

pub fn write(outcomes: &[Outcome], sink: &mut impl Write) -> io::Result<()> {
    let width = outcomes
        .iter()
        .flat_map(|outcome| &outcome.id)
        .map(|id| id.chars().count())
        .fold(2, usize::max);
    writeln!(
        sink,
        "{:width$}  {:>14}  {:>10}  {:>28}  {:>11}",
        "id", "price", "std error", "interval", "paths"
    )?;
    for Outcome { id, result } in outcomes {
        let id = id.as_deref().unwrap_or("-");
        match result {
            Err(error) => writeln!(sink, "{id:width$}  error: {error}")?,
            Ok(valuation) => {
                let estimate = Estimate::new(valuation.price, valuation.std_error);
                let [price, error, low, high] =
                    [valuation.price, valuation.std_error, valuation.ci[0], valuation.ci[1]]
                        .map(|number| estimate.rounded(number));
                let interval = format!("{low} to {high}");
                writeln!(
                    sink,
                    "{id:width$}  {price:>14}  {error:>10}  {interval:>28}  {:>11}",
                    valuation.paths
                )?;
                valuation
                    .warnings
                    .iter()
                    .try_for_each(|warning| writeln!(sink, "{:width$}  warning: {warning}", ""))?;
            }
        }
    }
    Ok(())
}
