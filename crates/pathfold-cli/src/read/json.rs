//! JSON and JSON Lines.

use std::io::BufRead;

use anyhow::{Result, ensure};
use pathfold_front::{Draft, Value};
use serde_json::value::RawValue;

use super::entry::Origin;
use super::{Entries, Entry, Source, lazily};

/// A job, an array of them, or several one after another.
pub fn document(text: &str) -> Result<Vec<Entry>> {
    ensure!(!text.trim().is_empty(), "is empty");
    let text = quote_non_finite(text);
    let (mut entries, mut line, mut counted) = (Vec::new(), 1, 0);
    for top in serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>() {
        let top = top?;
        for job in
            if top.get().starts_with('[') { serde_json::from_str(top.get())? } else { vec![top] }
        {
            let start = job.get().as_ptr().addr() - text.as_ptr().addr();
            line += text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            entries.push(entry(line, job.get().to_owned()));
        }
    }
    Ok(entries)
}

/// Reads JSON Lines, and returns the number of jobs with the jobs. A line that is not JSON fails only its own job.
pub fn lines(source: Source) -> Result<(u64, Entries)> {
    let jobs = |source: &Source| -> Result<_> {
        Ok((1..)
            .zip(source.short_lines()?.lines())
            .filter(|(_, line)| !line.as_ref().is_ok_and(|line| line.trim().is_empty())))
    };
    let count = jobs(&source)?.try_fold(0, |count, (_, line)| line.map(|_| count + 1))?;
    let entries = lazily(move || Ok(jobs(&source)?.map(|(number, line)| Ok(entry(number, line?)))));
    Ok((count, Box::new(entries)))
}

pub fn is_complete(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(&quote_non_finite(text)).is_ok()
}

fn entry(line: usize, mut text: String) -> Entry {
    let value = serde_json::from_str::<Value>(&text).or_else(|_| {
        text = quote_non_finite(&text);
        serde_json::from_str(&text)
    });
    let value = value.map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
        format!("line {}, column {}: {cause}", line + error.line().max(1) - 1, error.column())
    });
    Entry::new(value.map(Draft::new), Origin::Text(line, text))
}

/// Puts quotes around `NaN`, `Infinity` and numbers too large for a float. They are not JSON, but
/// Python writes them, and as text they fail only their own job, with the name of their field.
pub fn quote_non_finite(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len());
    let (mut is_in_string, mut is_escaped) = (false, false);
    let is_separator = |c: char| !(c.is_ascii_alphanumeric() || "+-.".contains(c));
    for piece in text.split_inclusive(is_separator) {
        let (word, separator) = piece.split_at(piece.find(is_separator).unwrap_or(piece.len()));
        let is_non_finite =
            !is_in_string && word.parse::<f64>().is_ok_and(|number| !number.is_finite());
        let quote = if is_non_finite { "\"" } else { "" };
        quoted.extend([quote, word, quote, separator]);
        let is_literal = is_escaped && word.is_empty();
        is_in_string ^= separator == "\"" && !is_literal;
        is_escaped = separator == "\\" && !is_literal;
    }
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_non_finite_numbers_outside_strings_are_quoted() {
        let text = r#"{"a \" NaN \\": NaN, "b\n": [-Infinity, 1e999, 1e-3, null]}"#;
        assert_eq!(
            quote_non_finite(text),
            r#"{"a \" NaN \\": "NaN", "b\n": ["-Infinity", "1e999", 1e-3, null]}"#
        );
    }
}
