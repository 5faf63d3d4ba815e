//! Maps a book's column headers to paths in a job.

use pathfold::{Job, Lsm, Method, Multilevel, Script};
use pathfold_input::{Kind, likely_field};

use super::normalise;

/// The keys of a schedule rule, each of which can have a column: `dates.coupons.every`.
const DATE_RULE: [&str; 4] = ["count", "every", "start", "end"];

/// The fields of a model whose parts can each have a column.
const MODEL_PARTS: [(&str, &[&str]); 5] = [
    ("quanto", &["rate", "fx_vol", "correlation"]),
    ("surface", &["expiries", "strikes", "vols"]),
    ("rate", &["times", "values", "zero_rates", "discount_factors"]),
    ("dividend_yield", &["times", "values", "zero_rates", "discount_factors"]),
    ("vol", &["times", "values", "implied_vols"]),
];

/// Every column with a fixed name, and the path of the job's table that holds it.
fn fixed_columns() -> impl Iterator<Item = (&'static str, &'static [&'static str])> {
    fn fields<T>(kinds: &[Kind<T>]) -> Vec<&'static str> {
        kinds.iter().flat_map(|kind| kind.fields.concat()).collect()
    }
    let groups: [(Vec<&str>, &[&str]); 7] = [
        (Job::FIELDS.to_vec(), &[]),
        (fields(pathfold_core::model::KINDS), &["model"]),
        (fields(pathfold::PRODUCT_KINDS), &["product"]),
        // The command puts the file's text in its place, and the library refuses it.
        (vec!["script_file"], &["product"]),
        (Method::FIELDS.to_vec(), &["method"]),
        (Lsm::FIELDS.to_vec(), &["method", "lsm"]),
        (Multilevel::FIELDS.to_vec(), &["method", "multilevel"]),
    ];
    let is_table = |name: &&str| ["method", "lsm", "multilevel"].contains(name);
    groups.into_iter().flat_map(move |(names, table)| {
        names.into_iter().filter(move |name| !is_table(name)).map(move |name| (name, table))
    })
}

/// The path in a job of a book's column, or the reason that the header is not a field.
pub fn column_path(header: &str) -> Result<Vec<String>, String> {
    if let Some(path) = script_path(header).or_else(|| model_part_path(header)) {
        return path;
    }
    let wanted = normalise(header);
    match fixed_columns().find(|(name, _)| *name == wanted) {
        Some((name @ ("model" | "product"), _)) => Ok(owned(&[name, "type"])),
        Some((name, table)) => Ok(owned(&[table, &[name]].concat())),
        None => {
            let hint = likely_field(&wanted, &field_names());
            Err(format!(
                "is no known field{}",
                hint.map(|name| format!(" (did you mean {name}?)")).unwrap_or_default()
            ))
        }
    }
}

pub(super) fn field_names() -> Vec<&'static str> {
    fixed_columns().map(|(name, _)| name).collect()
}

/// A canonical key, equal for headers that name the same column. Script names keep their case: `terms.K` is not
/// `terms.k`.
pub fn column_key(header: &str) -> String {
    match script_path(header) {
        Some(Ok(path)) => path[1..].join("."),
        _ => match model_part_path(header) {
            Some(Ok(path)) => path[1..].join("."),
            _ => normalise(header),
        },
    }
}

/// The path of a column that is a part of one of a model's fields, as `quanto.rate` is.
fn model_part_path(header: &str) -> Option<Result<Vec<String>, String>> {
    let (field, part) = header.split_once('.')?;
    let (field, part) = (normalise(field), normalise(part));
    let (_, parts) = MODEL_PARTS.iter().find(|(name, _)| *name == field)?;
    Some(if parts.contains(&part.as_str()) {
        Ok(owned(&["model", &field, &part]))
    } else {
        Err(format!("is no part of {field}, which has {}", parts.join(", ")))
    })
}

/// The path of a column that is one of a script's fields or a part of one, as `terms.coupon` is.
fn script_path(header: &str) -> Option<Result<Vec<String>, String>> {
    let mut parts = header.split('.').map(str::trim).peekable();
    parts.next_if(|part| normalise(part) == "product");
    let field = normalise(parts.next()?);
    let field = field.as_str();
    let is_field = field == "script_file" || Script::FIELDS.concat().contains(&field);
    Some(match (field, &Vec::from_iter(parts)[..]) {
        (_, []) if is_field => Ok(owned(&["product", field])),
        ("terms" | "dates", &[name]) if !name.is_empty() => Ok(owned(&["product", field, name])),
        ("dates", &[name, key]) if !name.is_empty() && DATE_RULE.contains(&&*normalise(key)) => {
            Ok(owned(&["product", field, name, &normalise(key)]))
        }
        ("terms", _) => Err("must be terms.NAME".to_owned()),
        ("dates", _) => {
            Err("must be dates.NAME, or that with .count, .every, .start or .end".to_owned())
        }
        _ => return None,
    })
}

fn owned(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|&key| key.to_owned()).collect()
}
