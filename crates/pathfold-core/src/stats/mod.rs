//! From sums to estimates.

mod bias;
mod bump_ladder;
mod controlled;
mod estimate;
mod moments;
mod regression;
mod row_sum;
mod sampling_error;
mod shape;
mod student;
mod summary;
mod variance_warning;

pub use bias::Bias;
pub use bump_ladder::BumpLadder;
pub use estimate::Estimate;
pub use moments::{ByGroup, GROUPS, Moments};
pub use sampling_error::SamplingError;
pub use shape::{HedgeResidual, Randomness, RowSum, Shape, widest};
pub use student::interval_multiplier;
pub use summary::{Summary, not_finite};
pub use variance_warning::VarianceWarning;
