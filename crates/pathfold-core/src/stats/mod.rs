//! From sums to estimates.

mod moments;
mod student;
mod summary;

pub use moments::{GROUPS, Moments};
pub use student::interval_multiplier;
pub use summary::{Doubt, Estimate, Summary, not_finite};
