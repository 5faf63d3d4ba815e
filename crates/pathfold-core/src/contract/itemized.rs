//! A contract's payments one by one, for a table of cash flows or to find one that is broken.

use crate::path::Observations;
use crate::{Error, Row};

#[derive(Clone, Copy)]
pub enum Item {
    /// An amount, undiscounted. It has a number of its own, and that of its discount.
    Payment { number: usize, discount: usize },
    /// 1 on the paths on which the contract ends.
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

    /// The error for a payment that is not a number.
    fn not_a_number(&self, _payment: usize) -> Option<Error> {
        None
    }
}
