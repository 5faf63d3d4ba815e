//! Lines for people, in 80 columns.

use std::io::{self, Write};

use textwrap::core::display_width;

use crate::WIDTH;

/// The indent of the detail lines under a row.
pub const INDENT: &str = "    ";

/// The right-aligned label that starts a detail line.
pub fn label(name: &str) -> String {
    format!("{INDENT}{name:>14}  ")
}

/// Items with commas between them, on as many lines as it takes to keep each whole.
pub fn write_items(
    start: &str,
    items: impl Iterator<Item = String>,
    sink: &mut impl Write,
) -> io::Result<()> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if start.len() + display_width(line) + display_width(&item) + 3 <= WIDTH => {
                *line += &format!(", {item}")
            }
            last => {
                last.into_iter().for_each(|line| line.push(','));
                lines.push(item);
            }
        }
    }
    let later = " ".repeat(start.len());
    (lines.iter().enumerate()).try_for_each(|(index, line)| {
        write_wrapped(if index == 0 { start } else { &later }, line, sink)
    })
}

pub fn write_wrapped(start: &str, text: &str, sink: &mut impl Write) -> io::Result<()> {
    let options = textwrap::Options::new(WIDTH)
        .initial_indent(start)
        .subsequent_indent(INDENT)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    writeln!(sink, "{}", textwrap::fill(text, options))
}

pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(display_width(text))))
}
