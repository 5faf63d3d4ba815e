//! What a payoff script offers beyond other contracts: its payments one by one.

use crate::path::Observations;
use crate::{Error, Row};

/// One thing that an event does.
#[derive(Clone, Copy)]
pub enum Item {
    /// An amount, undiscounted, and the number of its discount.
    Payment(usize),
    /// 1 on the paths on which the contract ends early.
    Stop,
}

/// How a contract reads the prices on one date.
#[derive(Debug, Clone, PartialEq)]
pub enum Reading {
    /// Only by comparing them with these thresholds, each an asset and a price. There may be none.
    Thresholds(Vec<(usize, f64)>),
    /// In some other way too.
    Whole,
}

/// A contract that was compiled from a script.
pub trait Scripted: Send + Sync {
    /// If some path has had a payment that is not a number, the error that names its line.
    fn broken_payment(&self) -> Option<Error>;

    /// How each date of the schedule is read, given today's spots.
    fn readings(&self, spots: &[f64]) -> Vec<Reading>;

    /// Runs an event, and shows `record` each thing that it does. `rows` has the contract's state,
    /// and room for its scratch.
    fn itemize(
        &self,
        event: usize,
        seen: &Observations,
        rows: &mut [Row],
        record: &mut dyn FnMut(Item, &Row),
    );
}
