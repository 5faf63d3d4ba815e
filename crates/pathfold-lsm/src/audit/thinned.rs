//! An option with half of its exercise dates.

use std::sync::Arc;

use pathfold_core::contract::{Choices, Contract, Event, EventRows};
use pathfold_core::path::{Observations, Schedule};

/// The option must have no state.
pub struct Thinned {
    option: Arc<dyn Contract>,
    events: Vec<Event>,
    /// The option's own number for each event.
    numbers: Vec<usize>,
}

impl Thinned {
    /// Keeps every second date, the last, and those on the model's breakpoints.
    pub fn new(option: &Arc<dyn Contract>, breakpoints: &[f64]) -> Self {
        let (all, dates) = (option.events(), option.schedule().dates());
        // Today is no exercise date if the first is later, and must not put the count out of step.
        let is_fixed =
            |time: f64| breakpoints.contains(&time) || time < option.schedule().opening();
        let (mut numbers, regular): (Vec<usize>, Vec<usize>) =
            (0..all.len()).partition(|&event| is_fixed(dates[all[event].date]));
        numbers.extend(regular.into_iter().step_by(2).chain([all.len() - 1]));
        numbers.sort_unstable();
        numbers.dedup();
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
