//! Cutting a script into tokens.

use winnow::Parser;
use winnow::combinator::{alt, opt};
use winnow::error::EmptyError;
use winnow::token::{one_of, take_while};

use crate::fault::{Fault, Span};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Symbol,
    /// The space before a line's first token. A line goes on while a bracket is open.
    Indent,
    EndOfLine,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The tokens, of which the last is [`Kind::End`]. Comments and blank lines leave none.
pub fn tokens(text: &str) -> Result<Vec<Token<'_>>, Fault> {
    let (mut tokens, mut open) = (Vec::new(), Vec::new());
    let token = |kind, start: usize, end: usize| Token {
        kind,
        text: &text[start..end],
        span: Span { start, end },
    };
    let mut line_start = 0;
    for line in text.split_inclusive('\n') {
        let code = line.split('#').next().unwrap_or_default().trim_end();
        let mut rest = code.trim_start();
        let at = |rest: &str| line_start + code.len() - rest.len();
        if open.is_empty() && !rest.is_empty() {
            tokens.push(token(Kind::Indent, line_start, at(rest)));
        }
        while let Some(first) = rest.chars().next() {
            let start = at(rest);
            let kind = next_kind(&mut rest).map_err(|EmptyError| stray(first, start))?;
            let found = token(kind, start, at(rest));
            match_brackets(found, &mut open)?;
            tokens.push(found);
            rest = rest.trim_start();
        }
        if open.is_empty() && !code.is_empty() {
            tokens.push(token(Kind::EndOfLine, at(""), at("")));
        }
        line_start += line.len();
    }
    if let Some(bracket) = open.last() {
        return Err(bracket.span.fault("this bracket is never closed"));
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(token(Kind::End, end, end));
    Ok(tokens)
}

fn next_kind(rest: &mut &str) -> Result<Kind, EmptyError> {
    let digits = || (one_of('0'..='9'), take_while(0.., ('0'..='9', '_')));
    let mantissa = alt(((digits(), opt(('.', opt(digits())))).void(), ('.', digits()).void()));
    let number = (mantissa, opt((one_of(['e', 'E']), opt(one_of(['+', '-'])), digits())));
    let word = take_while(1.., |c: char| c.is_alphanumeric() || c == '_');
    let with_equals = (one_of(['+', '-', '*', '/', '<', '>', '=', '!']), '=');
    let symbol =
        alt(("**".void(), with_equals.void(), one_of(|c| "+-*/<>=()[],:".contains(c)).void()));
    alt((number.value(Kind::Number), word.value(Kind::Word), symbol.value(Kind::Symbol)))
        .parse_next(rest)
}

fn match_brackets<'a>(token: Token<'a>, open: &mut Vec<Token<'a>>) -> Result<(), Fault> {
    let opener = match token.text {
        "(" | "[" => {
            open.push(token);
            return Ok(());
        }
        ")" => "(",
        "]" => "[",
        _ => return Ok(()),
    };
    match open.pop() {
        Some(bracket) if bracket.text == opener => Ok(()),
        Some(bracket) => {
            Err(bracket.span.fault(format!("this bracket is closed by a {}", token.text)))
        }
        None => Err(token.span.fault("this closes no bracket")),
    }
}

fn stray(character: char, start: usize) -> Fault {
    let hint = match character {
        '%' => "; write 5% as 0.05",
        '^' => "; write a power with **",
        '&' | '|' | '!' => "; write and, or and not",
        ';' => "; give each statement a line",
        '{' | '}' => "; a block is marked by a colon and its indentation",
        _ => "",
    };
    let span = Span { start, end: start + character.len_utf8() };
    span.fault(format!("the language has no {character:?}{hint}"))
}
