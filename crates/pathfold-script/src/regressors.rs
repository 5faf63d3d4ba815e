//! Finding what a script's choices depend on. Stored policies rely on the variables and their order.

use std::collections::BTreeSet;

use pathfold_core::contract::{AssetVariables, BasisTerms, OfferShape, Party, Variable};

use super::graph::{Effect, Graph, Value};
use super::operation::{Binary, Operation};

/// The most script variables that are regressed on. The rest are left out.
const MOST_MEMORIES: usize = 24;
/// The most major variables allowed: the basis grows as the degree to this power.
const MOST_MAJORS: usize = 4;

/// The regression variables, which all of a script's choices share.
///
/// The first variable is the exercise amount or, where that is a constant, the level. Then come the model's
/// hidden rows, the level, the individual assets, and the memories: the script's variables that later events
/// still read. The amount and the mask follow.
#[derive(Clone, Default)]
pub struct Regressors {
    /// Whether some amount depends on more than the level, so that the level needs a row of its own.
    pub has_level: bool,
    pub state_variables: usize,
    /// Whether each choice is open only in the money (amount > 0), as an option's is. Elsewhere the
    /// continuation value is at least the amount, and the fit is far better without those paths.
    pub is_like_option: bool,
}

/// The values that one choice fills its own rows with.
pub struct OfferValues<T> {
    pub amount: T,
    pub open: T,
    pub state_variables: Vec<T>,
}

impl Regressors {
    /// `is_read_after` says whether a later stage than the given one reads a node.
    pub fn find(
        graph: &Graph,
        is_read_after: impl Fn(usize, usize) -> bool,
    ) -> (Self, Vec<Option<OfferValues<Value>>>) {
        let mut keys = BTreeSet::new();
        let mut has_level = false;
        for (stage, date, offer) in graph.offers() {
            let matters =
                |node| is_read_after(node, stage) && !graph.is_only_memory_of(offer.amount, node);
            keys.extend(
                offer
                    .variables
                    .iter()
                    .filter(|(_, value)| value.node().is_some_and(matters))
                    .map(|(key, _)| *key),
            );
            has_level |= offer.amount.node().is_some() && !graph.is_level_of(offer.amount, date);
        }
        let keys = Vec::from_iter(keys.into_iter().take(MOST_MEMORIES));

        let mut values: Vec<_> = graph.stages.iter().map(|_| None).collect();
        for (stage, _, offer) in graph.offers() {
            let memory = |key: &(usize, usize)| {
                let found = offer.variables.binary_search_by_key(key, |(key, _)| *key);
                found.map_or(Value::ZERO, |at| offer.variables[at].1)
            };
            values[stage] = Some(OfferValues {
                amount: offer.amount,
                open: offer.mask,
                state_variables: keys.iter().map(memory).collect(),
            });
        }
        let is_like_option = is_waiting_worth_something(graph)
            && graph.offers().all(|(.., offer)| {
                offer.choice.party == Party::Holder && offer.amount.node().is_some()
            });
        (Self { has_level, state_variables: keys.len(), is_like_option }, values)
    }

    pub fn offer(&self, hidden: usize, assets: AssetVariables) -> OfferShape {
        use BasisTerms::{Major, Minor};
        let mut basis_terms = vec![Major(1)];
        basis_terms.extend(AssetVariables::of_hidden(hidden));
        basis_terms.extend(self.has_level.then_some(Major(1)));
        let first_asset = basis_terms.len();
        basis_terms.extend(assets.basis_terms());
        let first_memory = basis_terms.len();
        basis_terms.extend(
            [Major(1), Major(2)]
                .into_iter()
                .chain(std::iter::repeat(Minor(3)))
                .take(self.state_variables),
        );

        // With too many major variables, demote the individual assets' variables before the memories.
        let by_rank = (0..first_asset)
            .chain(first_memory..basis_terms.len())
            .chain(first_asset..first_memory);
        let majors =
            Vec::from_iter(by_rank.filter(|&index| matches!(basis_terms[index], Major(_))));
        majors.into_iter().skip(MOST_MAJORS).for_each(|index| basis_terms[index] = Minor(3));

        let variable = |(index, basis_terms)| Variable {
            basis_terms,
            is_distance: index == 0 && self.is_like_option,
        };
        let variables = Vec::from_iter(basis_terms.into_iter().enumerate().map(variable));
        OfferShape {
            amount: variables.len(),
            open: variables.len() + 1,
            variables,
            is_unbounded: self.is_like_option,
            level: Some(if self.has_level { 1 + hidden } else { 0 }),
        }
    }
}

/// Whether nothing that is paid after the first choice can be negative.
fn is_waiting_worth_something(graph: &Graph) -> bool {
    let later = graph.stages.iter().skip_while(|stage| stage.offer.is_none()).skip(1);
    later.flat_map(|stage| &stage.effects).all(|&(_, effect)| match effect {
        Effect::Pay { amount, .. } => graph.facts(amount).is_nonnegative || is_check(graph, amount),
        Effect::Stop { .. } => true,
    })
}

/// Whether a payment is the `amount * 0` that a choice adds only to detect a non-finite amount.
fn is_check(graph: &Graph, amount: Value) -> bool {
    matches!(
        graph.operation(amount),
        Some(Operation::Binary(Binary::Multiply, _, Value::Known(0.0)))
    )
}
