//! TOML.

use anyhow::{Result, bail};
use pathfold::input::Value;

use super::Entry;

/// A job, or a `[[jobs]]` table for each.
pub fn document(text: &str) -> Result<Vec<Entry>> {
    let root: Value = toml::from_str(text)?;
    match (root.get("jobs"), &root) {
        (None, _) => Ok(vec![Entry::new(&root)]),
        (Some(Value::List(jobs)), Value::Table(entries)) if entries.len() == 1 => {
            Ok(jobs.iter().map(Entry::new).collect())
        }
        _ => bail!("must be one job, or [[jobs]] tables and nothing else"),
    }
}
