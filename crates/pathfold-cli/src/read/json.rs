//! JSON and JSON Lines.

use anyhow::Result;
use pathfold::input::Value;

use super::Entry;

/// A job, or an array of them.
pub fn document(text: &str) -> Result<Vec<Entry>> {
    Ok(match parse(text)? {
        Value::List(jobs) => jobs.iter().map(Entry::new).collect(),
        job => vec![Entry::new(&job)],
    })
}

/// A job on each line. A line that is not JSON fails alone.
pub fn lines(text: &str) -> Vec<Entry> {
    let entry = |(number, line): (usize, &str)| match parse(line) {
        Ok(value) => Entry::new(&value),
        Err(error) => Entry { id: None, job: Err(format!("line {number}: {error}")) },
    };
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()).map(entry).collect()
}

fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|_| serde_json::from_str(&quote_non_finite(text)))
}

/// Puts quotes around `NaN`, `Infinity` and numbers too large for a float. They are not JSON, but
/// Python writes them, and as text they fail only their own job, with the name of their field.
fn quote_non_finite(text: &str) -> String {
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
