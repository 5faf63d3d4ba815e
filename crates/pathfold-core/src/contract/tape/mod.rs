//! A contract's value as straight-line arithmetic on a path, so that it can be run in reverse.

mod path;
mod recorded;

use std::cell::RefCell;
use std::collections::HashMap;

pub use path::TapedPath;
use pathfold_kernels::expression::Operation;
pub use pathfold_kernels::expression::Value;
pub use recorded::Recorded;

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
    /// 1 where one of a policy's strategies takes an event's choice, given the list of values with this number.
    Choice {
        event: usize,
        strategy: usize,
        shown: usize,
    },
}

pub type Node = Operation<Value, Input>;

/// Nodes in the order in which they are worked out. Equal ones are shared.
#[derive(Default)]
pub struct Tape {
    nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<Node, usize>>,
    /// For each [`Input::Choice`], the values that the contract shows the policy.
    shown: RefCell<Vec<Vec<Value>>>,
}

impl Tape {
    pub fn constant(&self, number: f64) -> Recorded<'_> {
        Recorded { tape: self, value: Value::Known(number) }
    }

    /// The node's result, as a constant if its operands are.
    fn push(&self, node: Node) -> Recorded<'_> {
        if let Some(number) = node.folded() {
            return self.constant(number);
        }
        let mut nodes = self.nodes.borrow_mut();
        let number = *self.known.borrow_mut().entry(node).or_insert_with(|| {
            nodes.push(node);
            nodes.len() - 1
        });
        Recorded { tape: self, value: Value::Node(number) }
    }

    fn choice(&self, event: usize, strategy: usize, values: Vec<Value>) -> Recorded<'_> {
        let mut lists = self.shown.borrow_mut();
        lists.push(values);
        self.push(Node::Input(Input::Choice { event, strategy, shown: lists.len() - 1 }))
    }

    /// The nodes, and the lists of values that their choices are shown.
    pub fn into_parts(self) -> (Vec<Node>, Vec<Vec<Value>>) {
        (self.nodes.into_inner(), self.shown.into_inner())
    }
}
