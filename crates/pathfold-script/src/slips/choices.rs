//! An issuer's call that is written before the holder's choice on the same date.
//!
//! A holder who is called can usually still convert, so with conversion value h and call price c the value is
//! max(h, min(c, continuation)). The other order gives min(c, max(h, continuation)), which caps h at c.

use pathfold_core::contract::Party;

use crate::fault::Span;
use crate::graph::{Graph, Offer, Value};
use crate::operation::{Binary, Operation};

/// The recursion limit when comparing two amounts' expressions.
const MOST_DEPTH: usize = 6;

pub fn call_before_conversion(graph: &Graph, text: &str) -> Option<(Span, String)> {
    let offers = Vec::from_iter(graph.offers().map(|(_, date, offer)| (date, offer)));
    offers.chunk_by(|a, b| a.0 == b.0).find_map(|on_one_date| {
        let holders = on_one_date.iter().position(|(_, offer)| offer.choice.party == Party::Holder)?;
        let holder = on_one_date[holders].1;
        let (_, call) = on_one_date[..holders].iter().find(|(_, call)| {
            !are_exclusive(graph, call, holder)
                && !is_at_least(graph, call.amount, holder.amount, MOST_DEPTH)
        })?;
        let place = |offer: &Offer| Span { start: offer.choice.clause, end: offer.choice.clause };
        let line = place(holder).line_in(text);
        Some((place(call), format!("issuer_may_pay comes before the holder_may_take of line {line} on the same date, so a holder who is called loses that right; if it can still be used then, write holder_may_take first")))
    })
}

/// Whether the holder's choice is in the `else` of the branch that has the call.
fn are_exclusive(graph: &Graph, call: &Offer, holder: &Offer) -> bool {
    matches!(graph.operation(holder.mask), Some(Operation::Binary(Binary::Subtract, _, part)) if part == call.mask)
}

/// Whether `x` is plainly no less than `y`, on the date that both are for.
fn is_at_least(graph: &Graph, x: Value, y: Value, depth: usize) -> bool {
    match (x, y, graph.operation(x)) {
        (Value::Known(x), Value::Known(y), _) => x >= y,
        _ if is_same(graph, x, y, depth) => true,
        (.., Some(Operation::Binary(Binary::Max, a, b))) if depth > 0 => {
            [a, b].into_iter().any(|part| is_at_least(graph, part, y, depth - 1))
        }
        _ => false,
    }
}

/// Whether two values are the same expression. A choice ends a stage, so an expression that is written both
/// before and after it has two nodes.
fn is_same(graph: &Graph, x: Value, y: Value, depth: usize) -> bool {
    let (Value::Node(x), Value::Node(y)) = (x, y) else { return x == y };
    let [first, second] = [x, y].map(|node| graph.nodes[node].operation);
    let are_operands_same =
        || first.operands().zip(second.operands()).all(|(x, y)| is_same(graph, x, y, depth - 1));
    x == y
        || (depth > 0
            && graph.date_of(x) == graph.date_of(y)
            && first.map(drop) == second.map(drop)
            && are_operands_same())
}
