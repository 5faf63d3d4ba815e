//! What is wrong with a script, and where.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use pathfold_core::Error;

/// A part of a script's text, in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The line on which the span starts, counted from 1.
    pub fn line_in(self, text: &str) -> usize {
        1 + text[..self.start].matches('\n').count()
    }

    pub fn fault(self, reason: impl Into<String>) -> Fault {
        Fault { field: "product.script", span: self, reason: reason.into() }
    }
}

#[derive(Debug, Clone)]
pub struct Fault {
    /// The field that has to change, which may not be the script itself.
    field: &'static str,
    span: Span,
    reason: String,
}

impl Fault {
    pub fn in_field(self, field: &'static str) -> Self {
        Self { field, ..self }
    }

    /// The error, with the line and a mark under the place.
    pub fn shown_in(&self, text: &str) -> Error {
        let line_start = text[..self.span.start].rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let number = self.span.line_in(text);
        let column = 1 + text[line_start..self.span.start].chars().count();
        let [start, end] =
            [self.span.start, self.span.end].map(|at| (at - line_start).min(line.len()));
        let snippet = Snippet::source(line)
            .line_start(number)
            .annotation(AnnotationKind::Primary.span(start..end));
        let shown = Renderer::plain().render(&[Group::with_level(Level::ERROR).element(snippet)]);
        let shown = Vec::from_iter(shown.lines().filter(|line| line.trim() != "|")).join("\n");
        Error::invalid(
            self.field,
            format!("line {number}, column {column}: {}\n{shown}", self.reason),
        )
    }
}
