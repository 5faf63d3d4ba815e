//! From a script's text to its tree.

mod expression;
mod lexer;
mod parser;
mod statement;

pub use parser::parse;

use super::fault::Span;
use super::operation::{Binary, Unary};
use crate::contract::Party;

/// The names that the language has. They come first among a script's.
pub const BUILT_IN: [&str; 5] = ["spot", "low", "high", "time", "index"];
pub const SPOT: usize = 0;
/// `low` and `high`.
pub const EXTREMES: [usize; 2] = [1, 2];
pub const TIME: usize = 3;
pub const INDEX: usize = 4;

pub struct Tree {
    pub names: Vec<String>,
    /// The assignments at the top.
    pub preamble: Body,
    /// Each with the name of its dates.
    pub blocks: Vec<(Name, Body)>,
}

/// One mention of a name.
#[derive(Clone, Copy)]
pub struct Name {
    pub id: usize,
    pub span: Span,
}

/// Statements, with every name that they mention at any depth.
#[derive(Default)]
pub struct Body {
    pub statements: Vec<Statement>,
    pub reads: Vec<Name>,
    pub writes: Vec<Name>,
    pub payment_dates: Vec<Name>,
}

impl Body {
    pub fn first_read(&self, id: usize) -> Option<Span> {
        self.reads.iter().find(|name| name.id == id).map(|name| name.span)
    }
}

pub enum Statement {
    Assign(Name, Expression),
    /// Each condition with its statements, and then those of `else`.
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    Pay(Expression, Option<Name>),
    Choice(Party, Expression),
    Stop(Span),
    Pass,
}

pub struct Expression {
    pub span: Span,
    pub form: Box<Form>,
}

pub enum Form {
    Number(f64),
    Name(usize),
    List(Vec<Expression>),
    Negative(Expression),
    Not(Expression),
    /// Operators of one rank, applied from the left. Held flat, a long sum is no deep tree.
    Chain(Expression, Vec<(Operator, Expression)>),
    /// As in `a < b <= c`.
    Comparison(Expression, Vec<(Operator, Expression)>),
    Conditional {
        condition: Expression,
        if_true: Expression,
        if_false: Expression,
    },
    Item(Expression, Expression),
    Call(Function, Vec<Expression>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Plain(Binary),
    /// With its sides exchanged, as `>` is to `<`.
    Mirrored(Binary),
    Power,
    And,
    Or,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    /// `min` or `max`.
    Extreme(Binary),
    Each(Unary),
    Sum,
    Mean,
    Len,
    Sorted,
}
