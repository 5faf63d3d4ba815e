//! An option with half of its exercise dates.

use std::sync::Arc;

use pathfold_core::contract::{Choices, Contract, Event, EventRows};
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Observations, Schedule};

/// A view of `option` with a subset of its events. The option must have no path-dependent state.
pub struct Thinned {
    option: Arc<dyn Contract>,
    events: Vec<Event>,
    /// For each kept event, its index in `option`.
    numbers: Vec<usize>,
}

impl Thinned {
    /// Keeps the last date, the dates on the model's breakpoints, and every second one of the rest. The
    /// alternation restarts at each dividend, as the layout of the dates does.
    pub fn new(option: &Arc<dyn Contract>, model: &Dynamics) -> Self {
        let (all, dates, breakpoints) =
            (option.events(), option.schedule().dates(), model.breakpoints());
        let mut is_next_kept = true;
        let mut is_kept = |event: usize| {
            let time = dates[all[event].date];
            if model.market.dividends.iter().any(|dividend| dividend.time == time) {
                is_next_kept = true;
            } else if breakpoints.contains(&time) || time < option.schedule().opening() {
                // Today is not an exercise date if the window opens later, so it must not shift the alternation.
                return true;
            }
            is_next_kept = !is_next_kept;
            !is_next_kept || event + 1 == all.len()
        };
        let numbers = Vec::from_iter((0..all.len()).filter(|&event| is_kept(event)));
        Self {
            option: option.clone(),
            events: numbers.iter().map(|&event| all[event]).collect(),
            numbers,
        }
    }
}

impl Contract for Thinned {
    fn schedule(&self) -> &Schedule {
        self.option.schedule()
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn scratch_rows(&self) -> usize {
        self.option.scratch_rows()
    }

    fn run(&self, event: usize, seen: &Observations, rows: EventRows) {
        self.option.run(self.numbers[event], seen, rows);
    }

    fn choices(&self) -> Option<&dyn Choices> {
        self.option.choices()
    }
}
