//! Results as CSV. The columns are the same whatever the jobs, so that rows can be streamed.

use std::io::{self, Write};

use pathfold::{Estimate, Valuation};
use serde_json::Value;

use super::{FURTHER_NAMES, Outcome, further_estimates, kept};

const LEADING: [&str; 6] = ["id", "price", "std_error", "ci_low", "ci_high", "paths"];
const TRAILING: [&str; 6] =
    ["cash_flows", "fit_mean_error", "fit_max_error", "method", "warnings", "error"];

const LATER_GREEKS: [&str; 11] = [
    "rho_by_point",
    "by_yield",
    "by_v0",
    "by_kappa",
    "by_theta",
    "by_xi",
    "by_rho",
    "by_correlation",
    "by_term",
    "vega_by_quote",
    "vega_by_expiry",
];

/// The columns of an estimate.
pub fn estimate_headings(name: &str) -> [String; 3] {
    [name.to_owned(), format!("{name}_std_error"), format!("{name}_bias")]
}

/// The biases, the value and the later Greeks come after the kept columns, so that no column that programs rely on moves.
pub fn write_heading(kept_columns: &[String], sink: &mut impl Write) -> io::Result<()> {
    let further =
        FURTHER_NAMES.into_iter().flat_map(|name| [name.to_owned(), format!("{name}_std_error")]);
    let own =
        LEADING.map(str::to_owned).into_iter().chain(further).chain(TRAILING.map(str::to_owned));
    let biases =
        ["bias".to_owned()].into_iter().chain(FURTHER_NAMES.map(|name| format!("{name}_bias")));
    let kept = kept::headings(kept_columns, &Vec::from_iter(own.clone().chain(biases.clone())));
    let later = ["value".to_owned()]
        .into_iter()
        .chain(LATER_GREEKS.into_iter().flat_map(estimate_headings));
    let later = later.map(|name| kept::giving_way(name, &kept));
    write(own.chain(kept.iter().map(|name| as_text(name))).chain(biases).chain(later), sink)
}

pub fn write_row(
    Outcome { id, kept, result, .. }: &Outcome,
    sink: &mut impl Write,
) -> io::Result<()> {
    let mut cells = vec![as_text(id.as_deref().unwrap_or_default())];
    if let Ok(valuation) = result {
        cells.extend(
            [valuation.price, valuation.std_error, valuation.ci[0], valuation.ci[1]]
                .map(|number| list([number])),
        );
        cells.push(valuation.paths.to_string());
        for estimates in further_estimates(valuation) {
            cells.extend([
                list(estimates.iter().map(|estimate| estimate.value)),
                list(estimates.iter().map(|estimate| estimate.std_error)),
            ]);
        }
        let flows = &valuation.cash_flows;
        cells.push(if flows.is_empty() { String::new() } else { serde_json::to_string(flows)? });
        let fit = valuation.fit;
        cells.extend([list(fit.map(|fit| fit.mean_error)), list(fit.map(|fit| fit.max_error))]);
        cells.extend([serde_json::to_string(&valuation.method)?, valuation.warnings.join(" | ")]);
    }
    cells.resize(LEADING.len() + 2 * FURTHER_NAMES.len() + TRAILING.len() - 1, String::new());
    cells.push(result.as_ref().err().map(|error| as_text(error)).unwrap_or_default());
    cells.extend(kept.iter().map(|cell| as_text(cell)));
    let width = cells.len() + 2 + FURTHER_NAMES.len() + 3 * LATER_GREEKS.len();
    if let Ok(valuation) = result {
        cells.push(list([valuation.bias]));
        let biases =
            |estimates: Vec<Estimate>| list(estimates.iter().map(|estimate| estimate.bias));
        cells.extend(further_estimates(valuation).map(biases));
        cells.push(list(valuation.value));
        cells.extend(later_greeks(valuation)?);
    }
    cells.resize(width, String::new());
    write(cells.into_iter(), sink)
}

fn later_greeks(valuation: &Valuation) -> io::Result<Vec<String>> {
    if valuation.greeks.is_empty() {
        return Ok(Vec::new());
    }
    let greeks = serde_json::to_value(&valuation.greeks)?;
    let cells = |name: &str| {
        let greek = &greeks[name];
        let bias = greek.get("bias").cloned().unwrap_or_else(|| zeros_like(&greek["value"]));
        [&greek["value"], &greek["std_error"], &bias].map(cell)
    };
    Ok(LATER_GREEKS.into_iter().flat_map(cells).collect())
}

/// As in a book, a list of numbers has `|` between them, and anything deeper is JSON.
fn cell(part: &Value) -> String {
    match part {
        Value::Array(items) if items.iter().all(Value::is_number) => {
            list(items.iter().filter_map(Value::as_f64))
        }
        Value::Array(_) | Value::Object(_) => part.to_string(),
        _ => list(part.as_f64()),
    }
}

fn zeros_like(part: &Value) -> Value {
    match part {
        Value::Array(items) => items.iter().map(zeros_like).collect(),
        Value::Object(items) => items.iter().map(|(name, item)| (name, zeros_like(item))).collect(),
        _ => part.as_f64().map(|_| 0.0).into(),
    }
}

pub fn list(numbers: impl IntoIterator<Item = f64>) -> String {
    numbers.into_iter().map(|number| format!("{number:?}")).collect::<Vec<String>>().join("|")
}

/// Keeps a spreadsheet from taking text for a formula.
pub fn as_text(text: &str) -> String {
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

pub fn write(cells: impl Iterator<Item = String>, sink: &mut impl Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1024).from_writer(Vec::new());
    writer.write_record(cells)?;
    sink.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}
