//! A policy's regret: its loss from suboptimal exercise, as estimated by an independently fitted rival.
//!
//! The loss is exactly the mean sum, over wrong decisions, of |continuation value - exercise value| (Kakade and
//! Langford, 2002). The rival's regressions stand in for the true continuation value. No cash flow enters, so
//! few paths suffice. The rival's errors are independent, and on average add its own loss to the estimate.

use pathfold_core::path::Observations;
use pathfold_core::simulation::PathFunction;
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::select;
use pathfold_kernels::row::take;

use crate::claim::Exercised;

/// Two rows per path: the regret, and the cash flow of the policy's first strategy net of any hedge gains.
pub struct Regret {
    pub own: Exercised,
    pub rival: Exercised,
}

impl PathFunction for Regret {
    fn rows(&self) -> usize {
        2
    }

    fn scratch_rows(&self) -> usize {
        4 + self.own.scratch_rows() + self.rival.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let [loss, value] = out else { unreachable!("it has two rows") };
        let (flows, rival_flows) = (take(&mut scratch, 2), take(&mut scratch, 2));
        let strategy = &self.own.policy.partition(seen.block())[..1];
        let mut own =
            self.own.start(strategy, seen, flows, take(&mut scratch, self.own.scratch_rows()));
        let mut rival =
            self.rival.start(self.rival.policy.partition(0), seen, rival_flows, scratch);

        let (mut waited, mut premium) = (Row::splat(1.0), Row::ZERO);
        loss.fill(0.0);
        for (event, described) in self.own.contract.events().iter().enumerate() {
            own.arrive(event, seen.state(described.date));
            rival.arrive(event, seen.state(described.date));
            if described.choice.is_some() {
                rival.premium(event, &mut premium);
                let waiting = own.waiting();
                each_path!(|p| {
                    let is_wrong = (waiting[p] == 0.0) != (premium[p] < 0.0);
                    loss[p] += select(is_wrong, waited[p] * premium[p].abs(), 0.0);
                    waited[p] = waiting[p]
                });
            }
        }
        value.set_weighted_sum([1.0, -1.0].into_iter().zip(&*flows));
    }
}
