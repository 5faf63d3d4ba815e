//! What a job wants from a simulation.

use std::sync::Arc;

use super::{Observations, Schedule, Setting};
use crate::integrand::Shape;
use crate::{Payoff, Result, Row};

/// Rows of values computed from observations. A payoff is the case of one row.
pub trait Quantity: Send + Sync {
    fn rows(&self) -> usize;

    fn scratch_rows(&self) -> usize {
        0
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]);

    /// What stands for the first row under a bumped model, unless that is the quantity itself.
    fn rebound(&self, _setting: Setting) -> Result<Option<Arc<dyn Quantity>>> {
        Ok(None)
    }
}

/// A quantity with the schedule that it reads.
#[derive(Clone)]
pub struct Term {
    pub schedule: Schedule,
    pub(super) source: Source,
}

/// A payoff is called directly. Through a wrapper, a ladder of strikes is measurably slower.
#[derive(Clone)]
pub(super) enum Source {
    Payoff(Arc<dyn Payoff>),
    Quantity(Arc<dyn Quantity>),
}

impl Term {
    pub fn payoff(schedule: Schedule, payoff: Arc<dyn Payoff>) -> Self {
        Self { schedule, source: Source::Payoff(payoff) }
    }

    pub fn quantity(schedule: Schedule, quantity: Arc<dyn Quantity>) -> Self {
        Self { schedule, source: Source::Quantity(quantity) }
    }

    pub(super) fn rebound(&self, setting: Setting) -> Result<Self> {
        let Source::Quantity(quantity) = &self.source else { return Ok(self.clone()) };
        Ok(Self::quantity(
            self.schedule.clone(),
            quantity.rebound(setting)?.unwrap_or_else(|| quantity.clone()),
        ))
    }
}

/// What one job wants from a simulation: the rows of its terms, one after another.
#[derive(Clone)]
pub struct Claim {
    pub terms: Vec<Term>,
    pub shape: Shape,
}
