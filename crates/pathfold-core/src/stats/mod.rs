//! From sums to estimates.

mod estimate;
mod moments;
mod regression;
mod student;
mod summary;

pub use estimate::Estimate;
pub use moments::{GROUPS, Moments};
pub use student::interval_multiplier;
pub use summary::{Summary, not_finite};
