//! From a script's text to its tree.

mod expression;
mod lexer;
mod parser;
mod statement;

pub use parser::parse;
use pathfold_core::contract::Party;

use super::fault::Span;
use super::operation::{Binary, Unary};

/// The built-in names. They have the first ids in every script.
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
    /// The `on` blocks, each with the name of its dates.
    pub blocks: Vec<(Name, Body)>,
}

impl Tree {
    /// The top, and then each block.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        [&self.preamble].into_iter().chain(self.blocks.iter().map(|(_, body)| body))
    }

    pub fn first_read(&self, id: usize) -> Option<Span> {
        self.bodies().find_map(|body| body.first_read(id))
    }

    /// Where the script first reads `low`, or else `high`.
    pub fn first_extreme(&self) -> Option<Span> {
        EXTREMES.into_iter().find_map(|id| self.first_read(id))
    }

    pub fn has_choices(&self) -> bool {
        let mut statements = self.bodies().flat_map(Body::all_statements);
        statements.any(|statement| matches!(statement, Statement::Choice(..)))
    }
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

    /// The body's statements at every depth, in the order written.
    pub fn all_statements(&self) -> impl Iterator<Item = &Statement> {
        let mut pending = Vec::from_iter(self.statements.iter().rev());
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            if let Statement::If(branches, otherwise) = next {
                let inner = branches.iter().flat_map(|(_, statements)| statements);
                pending.extend(inner.chain(otherwise).rev());
            }
            Some(next)
        })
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

impl Statement {
    /// The statement's expressions and their subexpressions, but not those of nested statements.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let mut pending = match self {
            Self::Assign(_, value) | Self::Pay(value, _) | Self::Choice(_, value) => vec![value],
            Self::If(branches, _) => branches.iter().map(|(condition, _)| condition).collect(),
            Self::Stop(_) | Self::Pass => Vec::new(),
        };
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            match &*next.form {
                Form::Number(_) | Form::Name(_) => {}
                Form::List(items) | Form::Call(_, items) => pending.extend(items),
                Form::Negative(operand) | Form::Not(operand) => pending.push(operand),
                Form::Chain(first, rest) | Form::Comparison(first, rest) => {
                    pending.extend(rest.iter().map(|(_, operand)| operand).chain([first]));
                }
                Form::Conditional { condition, if_true, if_false } => {
                    pending.extend([condition, if_true, if_false]);
                }
                Form::Item(list, position) => pending.extend([list, position]),
            }
            Some(next)
        })
    }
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
    /// Operators of equal precedence, applied from the left. The flat form keeps a long sum from making a deep tree.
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
    /// The operator with its operands swapped, as `>` is to `<`.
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
