//! Market data that models share.

mod correlation;
mod curve;
mod factor;
mod nearest;
mod per_asset;

pub use correlation::Correlation;
pub use curve::Curve;
pub(crate) use factor::Factor;
pub use per_asset::PerAsset;
