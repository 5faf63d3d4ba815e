//! Greeks by finite differences on common random numbers. They serve every model and contract.

mod bump_error;
mod differences;
mod ladder;

pub use bump_error::BumpError;
pub use differences::FiniteDifferences;
