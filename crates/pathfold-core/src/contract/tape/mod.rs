//! A contract's value recorded as straight-line arithmetic on a path, for adjoint differentiation.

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
    /// An asset's cumulative log-return after `position` steps.
    LogReturn {
        position: usize,
        asset: usize,
    },
    /// The standard deviation of the Brownian part of an asset's log-return over a step.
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
    /// A discount factor, by its index among the schedule's.
    Discount(usize),
    /// One of the path's normals, and the exponential variate that is made from it.
    Normal(usize),
    Exponential(usize),
    /// 1 where one of a policy's strategies takes an event's choice. `shown` indexes the list of values
    /// that it decides from.
    Choice {
        event: usize,
        strategy: usize,
        shown: usize,
    },
}

pub type Node = Operation<Value, Input>;

/// Nodes in order of evaluation. Equal nodes are stored once.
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

    /// Records a node and returns its result, folded to a constant if its operands are constants.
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

    /// The nodes, and for each choice the list of values that the policy decides from.
    pub fn into_parts(self) -> (Vec<Node>, Vec<Vec<Value>>) {
        (self.nodes.into_inner(), self.shown.into_inner())
    }
}
