//! A policy as a `Decider`, which makes the exercise decisions while a contract is recorded on an adjoint tape.

use std::sync::Arc;

use pathfold_core::contract::Decider;
use pathfold_core::path::Observations;
use pathfold_core::simulation::PathFunction;
use pathfold_core::{Result, Row, each_path};
use pathfold_kernels::arithmetic::Operand;
use pathfold_kernels::row::take;

use crate::claim::Exercised;
use crate::exercise::EventRunner;
use crate::policy::Policy;
use crate::problem::Problem;

impl Problem<'_> {
    pub fn decider(&self, policy: &Policy) -> Result<Arc<dyn Decider>> {
        Ok(Arc::new(self.exercised(policy.clone(), false)?))
    }
}

impl Decider for Exercised {
    fn scratch_rows(&self) -> usize {
        PathFunction::scratch_rows(self)
    }

    fn decide(
        &self,
        seen: &Observations,
        [event, strategy]: [usize; 2],
        shown: &[Operand],
        out: &mut Row,
        mut scratch: &mut [Row],
    ) {
        let strategies = self.policy.partition(seen.block());
        let (rule, described) = (&strategies[0].rules[event], self.contract.events()[event]);
        let own_event =
            if strategy == 0 { Some(event) } else { strategies[strategy].event_at(rule.time) };
        let Some((own_event, choice)) = own_event.zip(described.choice) else {
            return out.fill(0.0);
        };
        let runner = EventRunner::new(&*self.contract, seen.layout(), seen.timeline())
            .expect("a policy was fitted for its choices")
            .with_prices_for(&strategies[0], None);
        let view = take(&mut scratch, runner.view_rows());
        runner.fill_view(event, &rule.laws, seen.state(described.date), view, |seen, offer| {
            runner.choices.show(event, seen, shown, offer)
        });
        strategies[strategy].decide(own_event, choice.party, runner.view(view), scratch, out);
        each_path!(|p| out[p] = f64::from(out[p] < 0.0));
    }
}
