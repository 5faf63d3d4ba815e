#![cfg_attr(not(test), warn(clippy::disallowed_methods))]
pub mod check;
mod error;
pub mod math;
pub mod random;
pub mod row;
pub mod simd;
pub use error::{Error, Result};
pub use row::{BLOCK, Row};
