//! Running a contract's events between steps, as the paths reach their dates.
//!
//! Only the latest date is then recorded, so a daily schedule's rows stay in the cache. The block's
//! steps end early once no path is left alive.

use std::sync::Arc;

use pathfold_kernels::row::rows;

use crate::Row;
use crate::contract::{Contract, EventRows};
use crate::path::Observations;

/// A record shorter than this stays in the cache anyway, and running all events at the end is then quicker.
const FEWEST_RECORDED_ROWS: usize = 128;
/// A cap on a stepwise contract's state, since every contract in a batch holds its own while the paths are stepped.
const MOST_STATE_ROWS: usize = 16;

/// Whether a contract on this many assets is to run between steps. The rest of the batch has no
/// say, so the contract's result is bit-identical in any batch.
pub fn is_stepwise(contract: &dyn Contract, assets: usize) -> bool {
    contract.stepwise().is_some()
        && contract.state_rows() <= MOST_STATE_ROWS
        && contract.schedule().dates().len() * assets >= FEWEST_RECORDED_ROWS
}

/// One block of paths on its way through a contract's events.
pub struct StepwiseRun {
    contract: Arc<dyn Contract>,
    next_event: usize,
    state: Vec<Row>,
    /// The payments so far, discounted to today.
    pub value: Row,
    survival: Row,
}

impl StepwiseRun {
    pub fn new(contract: Arc<dyn Contract>) -> Self {
        Self {
            state: rows(contract.state_rows()),
            contract,
            next_event: 0,
            value: Row::ZERO,
            survival: Row::ZERO,
        }
    }

    pub fn restart(&mut self) {
        self.contract.start(&mut self.state);
        self.value.fill(0.0);
        self.survival.fill(1.0);
        self.next_event = 0;
    }

    /// Runs the events of the date that has just been recorded.
    pub fn arrive(&mut self, date: usize, seen: &Observations, scratch: &mut [Row]) {
        let (events, Some(stepwise)) = (self.contract.events(), self.contract.stepwise()) else {
            return;
        };
        while events.get(self.next_event).is_some_and(|event| event.date == date) {
            let rows = EventRows {
                state: &mut self.state,
                scratch,
                paid: &mut self.value,
                offer: &mut [],
            };
            stepwise.run_weighted(self.next_event, seen, rows, &mut self.survival);
            self.next_event += 1;
        }
    }

    pub fn has_ended(&self) -> bool {
        self.survival.iter().all(|&weight| weight == 0.0)
    }
}
