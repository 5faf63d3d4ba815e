//! The meaning of `%`: hundredths in a field such as `vol`, a percentage of today's underlying level in a field
//! such as `strike`, and an error in any other.

use pathfold::{Error, Job, Model, Result, Underlying};
use pathfold_core::check::show;
use pathfold_input::Fields;

use super::{Place, Value, entry_mut};

/// The fields in which `20%` is 0.2.
const FRACTIONS: &[&str] = &[
    "vol",
    "rate",
    "dividend_yield",
    "correlation",
    "v0",
    "kappa",
    "theta",
    "xi",
    "rho",
    "jump_intensity",
    "jump_mean",
    "jump_vol",
    "nu",
    "r0",
    "fx_vol",
    "quanto",
    "vols",
    "zero_rates",
    "implied_vols",
    "discount_factors",
    "values",
    "weights",
    "confidence",
    "terms",
];

/// The product's fields in which `105%` is that share of today's level.
const LEVELS: &[&str] = &["strike", "barrier", "extremum", "past_fixings"];

/// Reads a cell such as `20%` in this field, given both `hundredth` (0.2) and `percentage` (20).
/// A level stays text until [`resolve_shares`] has the whole job.
pub fn in_cell(field: &str, hundredth: Value, percentage: f64) -> Result<Value, String> {
    // Some books quote all prices against a spot of 100%. The spot is then 1, and both meanings of `%` agree.
    let is_par = field == "spot" && percentage == 100.0;
    if FRACTIONS.contains(&field) || is_par {
        Ok(hundredth)
    } else if LEVELS.contains(&field) {
        Ok(Value::Text(format!("{percentage}%")))
    } else {
        Err(format!("cannot be a percentage, got {}%; write the number itself", show(percentage)))
    }
}

/// Accepts a cell in basis points, such as `25bp`, only in one of the [`FRACTIONS`] fields.
pub fn basis_points_in_cell(field: &str, fraction: Value, text: &str) -> Result<Value, String> {
    let reason =
        || format!("cannot be in basis points, got \"{text:.60}\"; write the number itself");
    FRACTIONS.contains(&field).then_some(fraction).ok_or_else(reason)
}

/// Turns the levels that are text such as `105%` into numbers, and gives a warning for each field.
/// `model` is that of the job's assets, if a market has given one.
pub fn resolve_shares(job: &mut Value, model: Option<&Model>) -> Result<Vec<String>> {
    // Finding today's level needs a parsed job, so first parse a copy with its percentages resolved at a level of 1.
    let mut trial = job.clone();
    let mut fields = LEVELS.to_vec();
    fields.retain(|field| !replace_in_field(&mut trial, field, 1.0).is_empty());
    if fields.is_empty() {
        return Ok(Vec::new());
    }
    let level = level_today(&Job::read(&trial, model.cloned())?.model, &underlying(job)?)?;
    let resolve = |field: &str| {
        if level <= 0.0 {
            let reason = format!(
                "cannot be a share of today's level, which is {}; write the number itself",
                show(level)
            );
            return Err(Error::invalid(format!("product.{field}"), reason));
        }
        let changes = replace_in_field(job, field, level).join(", ");
        Ok(format!("the {field} is read as a share of today's level, {}: {changes}", show(level)))
    };
    fields.into_iter().map(resolve).collect()
}

fn replace_in_field(job: &mut Value, field: &str, level: f64) -> Vec<String> {
    entry_mut(job, &["product", field]).map_or_else(Vec::new, |value| replace(value, level))
}

/// Replaces the percentages in a number, a list or a curve, and says what each became.
fn replace(value: &mut Value, level: f64) -> Vec<String> {
    match value {
        Value::Text(text) => {
            let Some(percentage) = parse(text) else { return Vec::new() };
            let amount = level * percentage / 100.0;
            *value = Value::Number(amount);
            vec![format!("{}% is {}", show(percentage), show(amount))]
        }
        Value::List(items) => items.iter_mut().flat_map(|item| replace(item, level)).collect(),
        _ => entry_mut(value, &["values"]).map_or_else(Vec::new, |values| replace(values, level)),
    }
}

fn parse(text: &str) -> Option<f64> {
    text.trim().strip_suffix('%')?.trim_end().parse().ok().filter(|number| f64::is_finite(*number))
}

fn underlying(job: &Value) -> Result<Underlying> {
    let names = ["underlying", "weights"];
    let entry = |name: &&str| Some((name.to_string(), job.get("product")?.get(name)?.clone()));
    let table = Value::Table(names.iter().filter_map(entry).collect());
    Underlying::read(&Fields::new(&table, &Place::default(), &names)?)
}

fn level_today(model: &Model, underlying: &Underlying) -> Result<f64> {
    underlying.level(model.dynamics()?.spots())
}
