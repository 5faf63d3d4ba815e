//! A result's deviations over its 32 groups of paths, from which a total finds the error of a sum of
//! correlated results.

use std::fmt;

use pathfold_core::greeks::GreekRows;
use pathfold_core::stats::{ByGroup, Summary};

/// Each group's estimate minus the whole run's.
#[derive(Clone, PartialEq)]
pub struct Groups {
    pub price: ByGroup,
    /// One entry for each row of the Greeks, in the order of `rows`.
    pub greeks: Vec<ByGroup>,
    pub rows: GreekRows,
    pub freedom: u64,
}

impl Groups {
    /// The price is the sum of the levels.
    pub fn new(levels: &[Summary], rows: GreekRows, freedom: u64) -> Self {
        let price = std::array::from_fn(|group| levels.iter().map(|level| level.gaps[group]).sum());
        Self { price, greeks: levels[0].extra_gaps.clone(), rows, freedom }
    }
}

impl fmt::Debug for Groups {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
