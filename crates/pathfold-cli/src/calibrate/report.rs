//! A calibration as text for people.

use std::fmt::Write;

use anyhow::Result;
use pathfold::calibrate::{Calibration, FittedQuote, SmileModel};

use crate::printable;

/// Each asset's quotes and parameters, and then the errors over them all.
pub fn text(kind: SmileModel, fit: &Calibration, names: &[String]) -> Result<String> {
    let (model, mut text) = (serde_json::to_value(&fit.model)?, String::new());
    for (asset, quotes) in fit.quotes.chunk_by(|a, b| a.asset == b.asset).enumerate() {
        if let Some(name) = names.get(asset) {
            writeln!(text, "asset {asset}: {}", printable(name))?;
        }
        writeln!(
            text,
            "{:>10}  {:>12}  {:>9}  {:>9}  {:>8}",
            "expiry", "strike", "quote", "model", "error"
        )?;
        quotes.iter().try_for_each(|quote| write_quote(quote, &mut text))?;
        for &name in kind.parameters() {
            let value = model[name].get(asset).unwrap_or(&model[name]);
            writeln!(text, "{name:>14} = {:.6}", value.as_f64().unwrap_or(f64::NAN))?;
        }
        writeln!(text)?;
    }
    for warning in &fit.warnings {
        writeln!(text, "warning: {}", printable(warning))?;
    }
    write!(
        text,
        "{kind} on {} quotes, in vol points: mean error {:.4}, largest {:.4}, sum of squares {:.4}",
        fit.quotes.len(),
        100.0 * fit.mean_error,
        100.0 * fit.max_error,
        1e4 * fit.sum_of_squared_errors
    )?;
    Ok(text)
}

fn write_quote(quote: &FittedQuote, text: &mut String) -> std::fmt::Result {
    write!(text, "{:>10.4}  {:>12}  {:>8.3}%", quote.expiry, quote.strike, 100.0 * quote.vol)?;
    match quote.error {
        Some(error) => {
            writeln!(text, "  {:>8.3}%  {:>+8.3}", 100.0 * (quote.vol + error), 100.0 * error)
        }
        None => writeln!(text, "  too far from the forward"),
    }
}
