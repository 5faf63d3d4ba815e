//! A comparison whose outcome can change as a path moves.

use pathfold_kernels::arithmetic::Binary;

use super::evaluator::TapeEvaluator;
use crate::Row;
use crate::contract::tape::{Node, Value};

pub struct Boundary {
    pub node: usize,
    pub operation: Binary,
    pub sides: [Value; 2],
    /// The kernel's bandwidth: how large a gap between the sides counts as near.
    pub width: f64,
    /// Whether the gap has an atom at 0, with some paths exactly on the boundary, as when `max(x, 0)`
    /// is compared with 0.
    pub has_atom: bool,
    /// The mean move in each of the tape's log-returns per unit of the gap, from a regression on the gap.
    pub direction: Vec<f64>,
}

impl Boundary {
    /// A tape's boundaries, with no widths or directions yet.
    pub fn all(evaluator: &TapeEvaluator) -> Vec<Self> {
        let moves = |side: Value| side.node().is_some_and(|node| evaluator.is_moving[node]);
        let boundary = |(node, described): (usize, &Node)| {
            let &Node::Binary(operation, x, y) = described else { return None };
            (operation.is_comparison() && (moves(x) || moves(y))).then(|| Self {
                node,
                operation,
                sides: [x, y],
                width: 0.0,
                has_atom: false,
                direction: Vec::new(),
            })
        };
        evaluator.nodes.iter().enumerate().filter_map(boundary).collect()
    }

    /// Fills `out` with the gap: the comparison's left side minus its right.
    pub fn fill_gap(&self, values: &[Row], out: &mut Row) {
        let [x, y] = self.sides.map(|side| side.operand(values));
        Binary::Subtract.fill(x, y, out);
    }

    /// The gap on one path.
    pub fn gap(&self, values: &[Row], path: usize) -> f64 {
        let [x, y] = self.sides.map(|side| match side {
            Value::Known(number) => number,
            Value::Node(node) => values[node][path],
        });
        x - y
    }

    /// The fourth-order kernel that estimates the gap's density at 0, times the gap's sign.
    pub fn kernel(&self, gap: f64) -> f64 {
        let distance = (gap / self.width).abs();
        let height = if !self.has_atom {
            let square = distance * distance;
            15.0 / 32.0 * (1.0 - square) * (3.0 - 7.0 * square)
        } else if self.operation.of(gap, 0.0) != self.operation.of(0.0, 0.0) {
            // A one-sided kernel: only paths off the atom count, and they all lie on one side.
            16.0 + distance * (distance * (240.0 - 140.0 * distance) - 120.0)
        } else {
            0.0
        };
        height / self.width.copysign(gap)
    }
}
