//! Market data that models share.

mod correlation;
mod curve;
mod nearest;
mod per_asset;

pub use correlation::Correlation;
pub(crate) use correlation::Factor;
pub use curve::Curve;
pub use per_asset::PerAsset;
