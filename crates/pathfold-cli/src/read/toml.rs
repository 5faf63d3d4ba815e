//! TOML.

use anyhow::{Result, bail};
use pathfold_front::{Draft, Value};
use serde::Deserialize;
use toml::Spanned;

use super::Entry;
use super::entry::Origin;

#[derive(Deserialize)]
struct Jobs {
    jobs: Vec<Spanned<Value>>,
}

/// A job, or a `[[jobs]]` table for each.
pub fn document(text: &str) -> Result<Vec<Entry>> {
    let root: Value = toml::from_str(text)?;
    match (root.get("jobs"), &root) {
        (None, Value::Table(entries)) if entries.is_empty() => return Ok(Vec::new()),
        (None, _) => {
            return Ok(vec![Entry::new(Ok(Draft::new(root)), Origin::Text(1, text.to_owned()))]);
        }
        (Some(Value::List(_)), Value::Table(entries)) if entries.len() == 1 => {}
        _ => bail!("must be one job, or [[jobs]] tables and nothing else"),
    }
    let Jobs { jobs } = toml::from_str(text)?;
    let edges: Vec<usize> = jobs.iter().map(|job| job.span().start).chain([text.len()]).collect();
    let mut line = 1 + text[..edges[0]].matches('\n').count();
    let entry = |(job, span): (Spanned<Value>, &[usize])| {
        let own = &text[span[0]..span[1]];
        let next_line = line + own.matches('\n').count();
        Entry::new(
            Ok(Draft::new(job.into_inner())),
            Origin::Text(std::mem::replace(&mut line, next_line), own.to_owned()),
        )
    };
    Ok(jobs.into_iter().zip(edges.windows(2)).map(entry).collect())
}
