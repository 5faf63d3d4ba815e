//! A contract's value as straight-line arithmetic on a path, so that it can be run in reverse.

mod path;
mod recorded;

use std::cell::RefCell;
use std::collections::HashMap;

pub use path::TapedPath;
use pathfold_kernels::arithmetic::{Binary, Unary};
pub use recorded::Recorded;

/// A number that is the same on every path, by its bits, or a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    Known(u64),
    Node(usize),
}

/// What a tape reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Input {
    /// An asset's, after this many steps.
    LogReturn {
        position: usize,
        asset: usize,
    },
    /// Of the Brownian part of an asset's log-return over a step.
    Deviation {
        step: usize,
        asset: usize,
    },
    /// See [`Discretization::skew`](crate::process::Discretization::skew).
    Skew {
        step: usize,
        asset: usize,
    },
    Spot(usize),
    /// By its number among the schedule's.
    Discount(usize),
    /// One of the path's normals, and the exponential variate that is made from it.
    Normal(usize),
    Exponential(usize),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Input(Input),
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    /// The second where the first is not 0, and elsewhere the third.
    Select([Value; 3]),
    /// 1 where one of a policy's strategies takes an event's choice, given what the contract shows it.
    Choice {
        event: usize,
        strategy: usize,
        shown: Vec<Value>,
    },
}

impl Node {
    pub fn operands(&self) -> Vec<usize> {
        let values = match self {
            Self::Input(_) => &[][..],
            Self::Unary(_, x) => &[*x],
            Self::Binary(_, x, y) => &[*x, *y],
            Self::Select(values) => values,
            Self::Choice { shown, .. } => shown,
        };
        values.iter().filter_map(|value| value.node()).collect()
    }
}

impl Value {
    pub fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }
}

/// Nodes in the order in which they are worked out. Equal ones are shared.
#[derive(Default)]
pub struct Tape {
    nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<Node, usize>>,
}

impl Tape {
    pub fn constant(&self, number: f64) -> Recorded<'_> {
        Recorded { tape: self, value: Value::Known(number.to_bits()) }
    }

    fn push(&self, node: Node) -> Recorded<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let number = *self.known.borrow_mut().entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            nodes.len() - 1
        });
        Recorded { tape: self, value: Value::Node(number) }
    }

    pub fn into_nodes(self) -> Vec<Node> {
        self.nodes.into_inner()
    }
}
