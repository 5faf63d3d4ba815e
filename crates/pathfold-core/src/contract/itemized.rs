//! A contract's payments one by one, for a table of cash flows.

use crate::Row;
use crate::path::Observations;

#[derive(Clone, Copy)]
pub enum Item {
    /// An amount, undiscounted, and the number of its discount.
    Payment(usize),
    /// 1 on the paths on which the contract ends early.
    Stop,
}

pub trait Itemized: Send + Sync {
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
