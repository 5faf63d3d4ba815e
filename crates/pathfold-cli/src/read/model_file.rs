//! A model in a file of its own, as `calibrate` writes one.

use std::path::Path;

use anyhow::{Result, ensure};
use pathfold::input::Value;

use super::Source;

/// JSON, or TOML by its name. It is checked with each job, whose valuation date it may need.
pub fn model_file(path: &Path) -> Result<Value> {
    let text = Source::open(path)?.text()?;
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let model: Value = if is_toml { toml::from_str(&text)? } else { serde_json::from_str(&text)? };
    ensure!(
        model.get("type").is_some(),
        "must be just a model, with its type, as `pathfold calibrate` writes one"
    );
    Ok(model)
}
