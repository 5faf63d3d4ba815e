//! Detects `time` mistaken for the trade's age. `time` counts from today, so the two agree only on the first day.

use super::Review;
use crate::fault::Span;
use crate::graph::{Graph, Value};
use crate::observer::Past;
use crate::syntax::TIME;
use crate::unroll::unroll;

impl Review<'_> {
    /// Unrolls the script again with `time` counted from the trade's first day. A script that reads
    /// only differences of times comes out the same.
    pub(super) fn time_as_age(&self) -> Option<(Span, String)> {
        let (span, time_zero) =
            (self.tree.first_read(TIME)?, self.past.origin().min(self.first_date()));
        if time_zero >= 0.0 {
            return None;
        }
        let aged =
            unroll(self.tree, self.names, Past { time_zero, ..self.past }, self.graph.assets);
        let slip = "`time` counts from today, and this trade has started, so it is not the trade's age; for that, give the product a start and read `elapsed`";
        let is_same = aged.is_ok_and(|(aged, _)| are_alike(self.graph, &aged));
        (!is_same).then(|| (span, slip.to_owned()))
    }
}

/// Whether two graphs have the same operands in the same places, but for rounding.
fn are_alike(first: &Graph, second: &Graph) -> bool {
    let [first, second] = [first, second].map(|graph| {
        let in_nodes = graph.nodes.iter().flat_map(|node| node.operation.operands());
        let effects = graph.stages.iter().flat_map(|stage| &stage.effects);
        let in_effects = effects.flat_map(|(_, effect)| effect.operands());
        let in_offers = graph.offers().flat_map(|(.., offer)| [offer.mask, offer.amount]);
        Vec::from_iter(in_nodes.chain(in_effects).chain(in_offers))
    });
    let is_alike = |pair: (&Value, &Value)| match pair {
        (&Value::Known(x), &Value::Known(y)) if (x - y).abs() <= 1e-9 * x.abs().max(1e-3) => true,
        (x, y) => x == y,
    };
    first.len() == second.len() && first.iter().zip(&second).all(is_alike)
}
