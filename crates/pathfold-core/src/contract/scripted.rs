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

/// A contract that was compiled from a script.
pub trait Scripted: Send + Sync {
    /// If some path has had a payment that is not a number, the error that names its line.
    fn broken_payment(&self) -> Option<Error>;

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
