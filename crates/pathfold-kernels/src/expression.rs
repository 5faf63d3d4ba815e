//! The nodes of an expression graph, which compiled scripts and the adjoint's tape are both made of.

use std::hash::{Hash, Hasher};

use crate::Row;
use crate::arithmetic::{Binary, Operand, Unary, fill_selected};
use crate::math::select;

/// An operand in a graph.
#[derive(Debug, Clone, Copy)]
pub enum Value {
    /// A number that is the same on every path.
    Known(f64),
    /// The result of the node with this number.
    Node(usize),
}

impl Value {
    pub const ZERO: Self = Self::Known(0.0);
    pub const ONE: Self = Self::Known(1.0);

    pub fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }

    /// The number, or the node's row among `rows`.
    pub fn operand(self, rows: &[Row]) -> Operand<'_> {
        match self {
            Self::Known(number) => Operand::Known(number),
            Self::Node(node) => Operand::Row(&rows[node]),
        }
    }

    /// What equality and hashing go by. Adding 0 turns -0 into 0.
    fn key(self) -> (bool, u64) {
        match self {
            Self::Known(number) => (false, (number + 0.0).to_bits()),
            Self::Node(node) => (true, node as u64),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

/// One node, with operands of type `T`. `I` says what a graph can read from outside.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation<T, I> {
    Input(I),
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The second operand where the first is not 0, and the third elsewhere.
    Select(T, T, T),
}

impl<T: Copy, I: Copy> Operation<T, I> {
    pub fn operands(self) -> impl Iterator<Item = T> {
        let operands = match self {
            Self::Input(_) => [None; 3],
            Self::Unary(_, x) => [Some(x), None, None],
            Self::Binary(_, x, y) => [Some(x), Some(y), None],
            Self::Select(condition, x, y) => [condition, x, y].map(Some),
        };
        operands.into_iter().flatten()
    }

    #[inline(always)]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Operation<U, I> {
        match self {
            Self::Input(input) => Operation::Input(input),
            Self::Unary(operation, x) => Operation::Unary(operation, f(x)),
            Self::Binary(operation, x, y) => Operation::Binary(operation, f(x), f(y)),
            Self::Select(condition, x, y) => Operation::Select(f(condition), f(x), f(y)),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Binary(operation, ..) if operation.is_comparison())
    }
}

impl<I: Copy> Operation<Value, I> {
    /// The result, if every operand is known. It has the bits that a row would have.
    pub fn folded(self) -> Option<f64> {
        let known = |value| if let Value::Known(number) = value { number } else { 0.0 };
        let is_known =
            !matches!(self, Self::Input(_)) && self.operands().all(|value| value.node().is_none());
        is_known.then(|| self.map(known).evaluate(|_| 0.0))
    }
}

impl<I> Operation<f64, I> {
    /// The result on one path.
    pub fn evaluate(self, read: impl FnOnce(I) -> f64) -> f64 {
        match self {
            Self::Input(input) => read(input),
            Self::Unary(operation, x) => operation.of(x),
            Self::Binary(operation, x, y) => operation.of(x, y),
            Self::Select(condition, x, y) => select(condition != 0.0, x, y),
        }
    }
}

impl<I> Operation<Operand<'_>, I> {
    /// The result on each path of a block.
    #[inline(always)]
    pub fn fill(self, out: &mut Row, read: impl FnOnce(I, &mut Row)) {
        match self {
            Self::Input(input) => read(input, out),
            Self::Unary(operation, x) => operation.fill(x, out),
            Self::Binary(operation, x, y) => operation.fill(x, y, out),
            Self::Select(condition, x, y) => fill_selected(condition, x, y, out),
        }
    }
}
