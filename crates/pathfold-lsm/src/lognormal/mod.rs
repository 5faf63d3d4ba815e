//! The fast case under Black-Scholes, where much of an option's value is known in closed form.

mod boundary;
mod option;
mod passage;
mod strip;

use std::sync::Arc;

pub use option::LognormalOption;
use passage::FirstPassage;
use pathfold_core::Row;
use pathfold_core::contract::ForwardLaw;
use pathfold_core::simulation::PathFunction;
use pathfold_core::stats::HedgeResidual;

use crate::exercise::EventRunner;
use crate::fast_case::FastCase;
use crate::policy::{Policy, Strategy};

impl FastCase for LognormalOption {
    fn law_from(&self, time: f64) -> Option<ForwardLaw> {
        let event = self.dates.binary_search_by(|date| date.time.total_cmp(&time)).ok()?;
        Some(self.dates[event].law)
    }

    fn initial_log_shifts(&self) -> [f64; 2] {
        self.log_returns_to_the_last_boundary()
    }

    fn deepest_boundary(&self) -> f64 {
        3.0 * self.strike * self.last().variance.sqrt().min(1.0)
    }

    fn deviation_at(&self, boundary: f64) -> f64 {
        let period = self.last().variance / self.dates.len() as f64;
        period.sqrt() * (self.strike + self.sign * boundary).abs()
    }

    fn find_boundary(
        &self,
        runner: &EventRunner,
        strategy: &Strategy,
        event: usize,
        scratch: &mut [Row],
    ) -> f64 {
        boundary::find_boundary(self, runner, strategy, event, scratch)
    }

    fn first_passage_rows(
        self: Arc<Self>,
        policy: &Policy,
        is_hedged: bool,
    ) -> Option<Box<dyn PathFunction>> {
        Some(Box::new(FirstPassage::new(&self, policy, is_hedged)?))
    }

    fn hedge_residual(&self) -> HedgeResidual {
        self.premium_bounds()
    }
}
