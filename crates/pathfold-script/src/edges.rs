//! Edges: the payoff's jumps and kinks on a script's early dates. The price has high curvature when the spot is
//! near one.

use super::graph::{Effect, Graph, Value};
use super::operation::{Binary, Operation, Unary};

/// The fraction of a script's life that counts as early. Diffusion smooths out the edges on later dates.
const EARLY: f64 = 0.2;

/// The graph's nodes up to the last early date.
pub struct Edges(Vec<EarlyNode>);

struct EarlyNode {
    time: f64,
    operation: Operation<Value>,
    is_edge: bool,
}

impl Edges {
    pub fn new(graph: &Graph) -> Self {
        let (last, is_paid) = (EARLY * graph.dates[graph.dates.len() - 1], paid_nodes(graph));
        let nodes = graph.nodes.iter().enumerate().map(|(number, node)| {
            let is_edge = match node.operation {
                Operation::Unary(Unary::Abs, _) => true,
                // A running low that is only compared with a barrier has no kink in the price.
                Operation::Binary(Binary::Min | Binary::Max, ..) => is_paid[number],
                operation => operation.is_comparison(),
            };
            let time = graph.dates[graph.date_of(number)];
            EarlyNode { time, operation: node.operation, is_edge: is_edge && time > 0.0 }
        });
        Self(nodes.take_while(|node| node.time <= last).collect())
    }

    /// For each edge up to `until`, the side that a path is on if it stays at these prices.
    pub fn sides(&self, prices: &[f64], until: f64) -> Vec<bool> {
        let (mut values, mut sides) = (Vec::new(), Vec::new());
        for node in self.0.iter().take_while(|node| node.time <= until) {
            let operation = node.operation.map(|operand| match operand {
                Value::Known(number) => number,
                Value::Node(node) => values[node],
            });
            values.push(operation.evaluate(|observable| observable.at(prices)));
            sides.extend(match operation {
                Operation::Unary(_, x) if node.is_edge => Some(x < 0.0),
                Operation::Binary(_, x, y) if node.is_edge => Some(Binary::Less.of(x, y) != 0.0),
                _ => None,
            });
        }
        sides
    }
}

/// For each node, whether a payment or exercise amount depends on it other than through a comparison.
fn paid_nodes(graph: &Graph) -> Vec<bool> {
    let mut is_paid = vec![false; graph.nodes.len()];
    let payments =
        graph.stages.iter().flat_map(|stage| &stage.effects).filter_map(|&(_, effect)| {
            if let Effect::Pay { amount, .. } = effect { Some(amount) } else { None }
        });
    let amounts = payments.chain(graph.offers().map(|(.., offer)| offer.amount));
    amounts.filter_map(Value::node).for_each(|node| is_paid[node] = true);
    for (number, node) in graph.nodes.iter().enumerate().rev() {
        if is_paid[number] && !node.operation.is_comparison() {
            node.operation
                .operands()
                .filter_map(Value::node)
                .for_each(|operand| is_paid[operand] = true);
        }
    }
    is_paid
}
