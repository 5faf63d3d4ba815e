//! Hand-written Greek estimators for lognormal assets: pathwise, likelihood ratio and mixed.
//!
//! They are unbiased, with no bump and no smoothing, so `auto` takes them wherever they are valid.

mod barrier;
mod crossing;
mod estimator;
mod lookback;
mod periods;
mod sweep;

pub use estimator::Estimator;
