//! A policy as something that the engine can average.

use pathfold_core::Row;
use pathfold_core::path::{Observations, Quantity};
use pathfold_core::row::take;

use crate::Policy;
use crate::hedge::Hedge;
use crate::journey::Journey;
use crate::strategy::Strategy;

/// The policy's cash flow, and then its hedge's gains if it has one.
pub struct Exercise {
    pub policy: Policy,
    pub hedge: Option<Hedge>,
}

impl Quantity for Exercise {
    fn rows(&self) -> usize {
        1 + usize::from(self.hedge.is_some())
    }

    fn scratch_rows(&self) -> usize {
        Journey::scratch_rows(self.policy.strategy())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let strategies = partition(&self.policy, seen.block());
        let mut journey = Journey::new(
            strategies,
            self.hedge.as_ref(),
            seen.layout(),
            seen.underlying(),
            out,
            scratch,
        );
        journey.leave(0, 1.0, seen.state(0));
        (1..seen.times().len())
            .for_each(|date| journey.arrive(date, seen.discount(date), seen.state(date)));
    }
}

/// For each date after today, 1 on the paths that exercise on it.
pub struct Stopping(pub Policy);

impl Quantity for Stopping {
    fn rows(&self) -> usize {
        self.0.strategy().last_date()
    }

    fn scratch_rows(&self) -> usize {
        1 + Journey::scratch_rows(self.0.strategy())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let (cash, strategy) = (take(&mut scratch, 1), &partition(&self.0, seen.block())[..1]);
        let mut journey =
            Journey::new(strategy, None, seen.layout(), seen.underlying(), cash, scratch);
        for (date, stopped) in (1..).zip(out) {
            stopped.clone_from(journey.waiting());
            journey.arrive(date, 1.0, seen.state(date));
            stopped.add_scaled(-1.0, journey.waiting());
        }
    }
}

/// Blocks go to the partitions in turn.
pub fn partition(policy: &Policy, block: u64) -> &[Strategy] {
    &policy.0.partitions[(block % policy.0.partitions.len() as u64) as usize]
}
