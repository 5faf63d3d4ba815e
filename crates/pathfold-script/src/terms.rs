//! A script with one term bumped up and down, for the sensitivity to that term.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use pathfold_core::contract::Contract;
use pathfold_core::model::Dynamics;

use super::Script;
use super::graph::{Graph, Value};
use super::operation::Operation;

impl Script {
    /// Each term's name and numbers, in the order of the names.
    #[doc(hidden)]
    pub fn terms(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.sheet.terms.iter().map(|(name, numbers)| (name.as_str(), &numbers.0[..]))
    }

    /// The contracts with one item of a term bumped up and down, and the bump used: `size`, or less if that
    /// would flip a comparison that is already decided. `None` if every bump tried flips one, as for a count.
    #[doc(hidden)]
    pub fn around(
        &self,
        name: &str,
        item: usize,
        size: f64,
        model: &Dynamics,
        unshocked: Option<&[f64]>,
    ) -> Option<([Arc<dyn Contract>; 2], f64)> {
        let compile = |script: &Self| script.source.compiled(&script.sheet, model, unshocked).ok();
        let own = compile(self)?;
        let attempt = |size: f64| {
            let [up, down] = [size, -size].map(|size| {
                let mut moved = self.clone();
                moved.sheet.terms.get_mut(name)?.0[item] += size;
                let compiled = compile(&moved)?;
                let is_on_same_paths = compiled.schedule.dates() == own.schedule.dates()
                    && compiled.schedule.watches_like(&own.schedule);
                Some((compiled, moved.contract(model, unshocked).ok()?))
                    .filter(|_| is_on_same_paths)
            });
            let ((above, up), (below, down)) = (up?, down?);
            let is_smooth =
                [above, below].iter().all(|moved| moved.discrete_digest == own.discrete_digest)
                    && up.sides_today(model.spots()) == down.sides_today(model.spots());
            is_smooth.then_some(([up, down], size))
        };
        [1.0, 0.25, 0.05].into_iter().find_map(|share| attempt(share * size))
    }
}

impl Graph {
    /// A hash of the comparisons whose operands take only discrete values: constants, and counts of flags. If
    /// bumping a term changes the hash, the value may jump with that term, and so has no derivative.
    pub(super) fn discrete_digest(&self) -> u64 {
        let (mut digest, mut discrete) = (DefaultHasher::new(), Vec::<Option<u64>>::new());
        self.folded_comparisons.hash(&mut digest);
        for node in &self.nodes {
            let of = |value: Value| match value {
                Value::Known(number) => Some(number.to_bits()),
                Value::Node(node) => discrete[node],
            };
            let own = match node.operation {
                Operation::Input(_) => None,
                operation => operation.operands().try_fold(0u64, |hash, value| {
                    Some((hash.rotate_left(23) ^ of(value)?).wrapping_mul(0x100_0000_01b3))
                }),
            };
            own.filter(|_| node.operation.is_comparison())
                .into_iter()
                .for_each(|own| own.hash(&mut digest));
            discrete.push(own.or(node.operation.is_comparison().then_some(0)));
        }
        digest.finish()
    }
}
