//! From sums to estimates.

mod bias;
mod blend;
mod controlled;
mod doubt;
mod estimate;
mod ladder;
mod moments;
mod regression;
mod sampling_error;
mod shape;
mod student;
mod summary;

pub use bias::Bias;
pub use doubt::Doubt;
pub use estimate::Estimate;
pub use ladder::Ladder;
pub use moments::{ByGroup, GROUPS, Moments};
pub use sampling_error::SamplingError;
pub use shape::{Blend, Randomness, Remainder, Shape, widest};
pub use student::interval_multiplier;
pub use summary::{Summary, not_finite};
