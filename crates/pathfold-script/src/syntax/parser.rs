//! The parser's place in the tokens, and a script's outline: its preamble, and its blocks.

use std::collections::HashMap;

use super::lexer::{Kind, Token, tokens};
use super::{BUILT_IN, Body, Name, Statement, Tree};
use crate::fault::{Fault, Span};
use crate::limits::{MAX_NAMES, MAX_NESTING};

const KEYWORDS: [&str; 11] =
    ["on", "if", "elif", "else", "and", "or", "not", "stop", "pass", "True", "False"];

pub fn parse(text: &str) -> Result<Tree, Fault> {
    let ids = BUILT_IN.into_iter().zip(0..).collect();
    let mut parser =
        Parser { tokens: tokens(text)?, next: 0, nesting: 0, ids, body: Body::default() };
    let (mut preamble, mut blocks) = (Body::default(), Vec::new());
    // A script inside a program's source is often indented as a whole.
    let margin = parser.peek().text;
    while parser.starts_line_at(margin) {
        let first = parser.peek();
        if parser.eat("on") {
            preamble = if blocks.is_empty() { std::mem::take(&mut parser.body) } else { preamble };
            let dates = parser.name("the name of some dates")?;
            parser.body.statements = parser.block(margin)?;
            blocks.push((dates, std::mem::take(&mut parser.body)));
            continue;
        }
        match parser.statement(margin)? {
            statement @ Statement::Assign(..) if blocks.is_empty() => {
                parser.body.statements.push(statement)
            }
            Statement::Assign(..) => {
                return Err(first
                    .span
                    .fault("first values come before the first `on`; move this up, or indent it"));
            }
            _ => {
                return Err(first
                    .span
                    .fault("this needs a date; put it in a block that starts `on NAME:`"));
            }
        }
    }
    let left = parser.tokens.get(parser.next + 1).unwrap_or(&parser.tokens[parser.next]).span;
    if parser.peek().kind != Kind::End {
        return Err(left.fault("this line is indented like none above it"));
    }
    if blocks.is_empty() {
        return Err(left.fault("a script needs a block, such as `on maturity:`"));
    }
    let mut names = vec![String::new(); parser.ids.len()];
    parser.ids.into_iter().for_each(|(name, id)| names[id] = name.to_owned());
    Ok(Tree { names, preamble, blocks })
}

pub struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: usize,
    ids: HashMap<&'a str, usize>,
    /// The names that the current block has mentioned so far.
    pub body: Body,
}

impl<'a> Parser<'a> {
    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> Token<'a> {
        self.tokens[(self.next + count).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        token
    }

    /// Takes the next token if it is this word or symbol.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().text == text;
        self.next += usize::from(is_next);
        is_next
    }

    /// Takes the start of a line if it has this indentation.
    pub fn starts_line_at(&mut self, indent: &str) -> bool {
        self.peek().kind == Kind::Indent && self.eat(indent)
    }

    pub fn expect(&mut self, text: &str) -> Result<Span, Fault> {
        let span = self.peek().span;
        if self.eat(text) { Ok(span) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, wanted: &str) -> Fault {
        let Token { kind, text, span } = self.peek();
        span.fault(match (kind, text) {
            (Kind::Indent | Kind::EndOfLine | Kind::End, _) => {
                format!("expected {wanted} before the line ends")
            }
            (_, "=") => format!("expected {wanted}, and found `=`; to compare, write `==`"),
            _ => format!("expected {wanted}, and found `{text:.60}`"),
        })
    }

    pub fn name(&mut self, wanted: &str) -> Result<Name, Fault> {
        if self.peek().kind != Kind::Word || KEYWORDS.contains(&self.peek().text) {
            return Err(self.expected(wanted));
        }
        let (Token { text, span, .. }, fresh) = (self.advance(), self.ids.len());
        let id = *self.ids.entry(text).or_insert(fresh);
        if id >= BUILT_IN.len() + MAX_NAMES {
            return Err(span.fault(format!("a script may have at most {MAX_NAMES} names")));
        }
        Ok(Name { id, span })
    }

    /// Runs `parse` one nesting level deeper, within [`MAX_NESTING`].
    pub fn nested<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.nesting > MAX_NESTING {
            return Err(self
                .peek()
                .span
                .fault(format!("this is nested more than {MAX_NESTING} deep")));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }
}
