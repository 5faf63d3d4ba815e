//! The comparisons that today's prices decide. A bump that flips one would cross a jump or a kink.

use std::collections::HashMap;

use super::graph::{Graph, Value};
use super::operation::{Observable, Operation};

/// The nodes that depend only on today's prices and on lows and highs, which start at today's prices.
pub struct Today(Vec<(usize, Operation<Value>)>);

impl Today {
    pub fn new(graph: &Graph) -> Self {
        let mut is_known = Vec::with_capacity(graph.nodes.len());
        for (number, node) in graph.nodes.iter().enumerate() {
            is_known.push(match node.operation {
                Operation::Input(Observable::Price(_)) => graph.dates[graph.date_of(number)] == 0.0,
                operation => {
                    operation.operands().filter_map(Value::node).all(|operand| is_known[operand])
                }
            });
        }
        let known = graph.nodes.iter().enumerate().filter(|(number, _)| is_known[*number]);
        let mut nodes = Vec::from_iter(known.map(|(number, node)| (number, node.operation)));
        nodes.truncate(
            nodes
                .iter()
                .rposition(|(_, operation)| operation.is_comparison())
                .map_or(0, |last| last + 1),
        );
        Self(nodes)
    }

    /// How each comparison comes out on a path that stays at these prices.
    pub fn sides(&self, spots: &[f64]) -> Vec<bool> {
        let (mut values, mut sides) = (HashMap::new(), Vec::new());
        for &(number, operation) in &self.0 {
            let value = operation
                .map(|operand| match operand {
                    Value::Known(number) => number,
                    Value::Node(node) => values[&node],
                })
                .evaluate(|observable| observable.at(spots));
            values.insert(number, value);
            sides.extend(operation.is_comparison().then_some(value != 0.0));
        }
        sides
    }
}
