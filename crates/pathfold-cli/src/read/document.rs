//! Files that are read whole: a model, a market or scenarios.

use std::path::Path;

use anyhow::{Result, ensure};
use pathfold_front::Value;

use super::{Source, json};

/// Parses a file as TOML if its extension is `.toml`, and otherwise as JSON.
pub fn document(path: &Path) -> Result<Value> {
    let text = Source::open(path)?.text()?;
    ensure!(!text.trim().is_empty(), "is empty");
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    Ok(if is_toml {
        toml::from_str(&text)?
    } else {
        serde_json::from_str(&json::quote_non_finite(&text))?
    })
}

/// Reads a model, as `calibrate` writes one. It is validated later with each job, whose valuation date it may need.
pub fn model_file(path: &Path) -> Result<Value> {
    let model = document(path)?;
    ensure!(
        model.get("type").is_some(),
        "must be just a model, with its type, as `pathfold calibrate` writes one"
    );
    Ok(model)
}
