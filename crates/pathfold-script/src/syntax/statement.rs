//! Parsing statements.

use pathfold_core::contract::Party;
use pathfold_input::nearest;

use super::lexer::Kind;
use super::parser::Parser;
use super::{Expression, Form, Operator, Statement};
use crate::fault::Fault;
use crate::operation::Binary;

const UPDATES: [(&str, Binary); 4] = [
    ("+=", Binary::Add),
    ("-=", Binary::Subtract),
    ("*=", Binary::Multiply),
    ("/=", Binary::Divide),
];
const OPENERS: [&str; 7] =
    ["pay", "stop", "holder_may_take", "issuer_may_pay", "if", "elif", "else"];

impl Parser<'_> {
    /// A colon, and then one statement on the same line, or lines indented beyond `outer`.
    pub fn block(&mut self, outer: &str) -> Result<Vec<Statement>, Fault> {
        let colon = self.expect(":")?;
        if self.peek().kind != Kind::EndOfLine {
            return Ok(vec![self.simple_statement()?]);
        }
        self.advance();
        let indent = self.peek().text;
        if indent.len() <= outer.len() || !indent.starts_with(outer) {
            return Err(colon.fault(
                "the lines after this must be indented further, with the same spaces or tabs",
            ));
        }
        let mut statements = Vec::new();
        while self.starts_line_at(indent) {
            statements.push(self.statement(indent)?);
        }
        Ok(statements)
    }

    pub fn statement(&mut self, indent: &str) -> Result<Statement, Fault> {
        if !self.eat("if") {
            return self.simple_statement();
        }
        self.nested(|parser| {
            let mut branches = vec![(parser.expression()?, parser.block(indent)?)];
            while parser.goes_on_with(indent, "elif") {
                branches.push((parser.expression()?, parser.block(indent)?));
            }
            let otherwise = if parser.goes_on_with(indent, "else") {
                parser.block(indent)?
            } else {
                Vec::new()
            };
            Ok(Statement::If(branches, otherwise))
        })
    }

    fn goes_on_with(&mut self, indent: &str, word: &str) -> bool {
        self.ahead(1).text == word && self.starts_line_at(indent) && self.eat(word)
    }

    /// A statement that fills the rest of its line.
    fn simple_statement(&mut self) -> Result<Statement, Fault> {
        let (first, second) = (self.peek(), self.ahead(1));
        let statement = match (first.text, second.text) {
            (_, "=" | "+=" | "-=" | "*=" | "/=") => self.assignment()?,
            ("stop", _) => Statement::Stop(self.advance().span),
            ("pass", _) => self.expect("pass").map(|_| Statement::Pass)?,
            ("pay" | "holder_may_take" | "issuer_may_pay", _) => self.action()?,
            ("elif" | "else", _) => return Err(first.span.fault("this follows no `if` of the same indentation")),
            ("on", _) => return Err(first.span.fault("one `on` block cannot be inside another")),
            ("if", _) => return Err(first.span.fault("an `if` inside another needs a line of its own")),
            ("for" | "while", _) => return Err(first.span.fault("the language has no loops; `on NAME:` runs on each date, and operators work on whole lists")),
            (word, _) => {
                let hint = nearest(word, &OPENERS).map(|opener| format!("; did you mean {opener}?"));
                let wanted = "an assignment, `if`, `pay`, `stop`, `holder_may_take` or `issuer_may_pay`";
                return Err(first.span.fault(format!("expected {wanted}{}", hint.unwrap_or_default())));
            }
        };
        if self.peek().kind != Kind::EndOfLine {
            return Err(self.expected("the end of the line"));
        }
        self.advance();
        Ok(statement)
    }

    fn assignment(&mut self) -> Result<Statement, Fault> {
        let name = self.name("a variable")?;
        let symbol = self.advance().text;
        let mut value = self.expression()?;
        if let Some((_, operation)) = UPDATES.into_iter().find(|(update, _)| *update == symbol) {
            self.body.reads.push(name);
            let old = Expression::new(name.span, Form::Name(name.id));
            value = Expression::new(
                name.span.to(value.span),
                Form::Chain(old, vec![(Operator::Plain(operation), value)]),
            );
        }
        self.body.writes.push(name);
        Ok(Statement::Assign(name, value))
    }

    /// A payment or a choice.
    fn action(&mut self) -> Result<Statement, Fault> {
        let word = self.advance().text;
        self.expect("(")?;
        let amount = self.expression()?;
        let statement = match word {
            "holder_may_take" => Statement::Choice(Party::Holder, amount),
            "issuer_may_pay" => Statement::Choice(Party::Issuer, amount),
            _ => {
                let dates =
                    self.eat(",").then(|| self.name("the name of some dates")).transpose()?;
                self.body.payment_dates.extend(dates);
                Statement::Pay(amount, dates)
            }
        };
        self.expect(")").map(|_| statement)
    }
}
