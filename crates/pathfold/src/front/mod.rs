//! What the command and the Python package have in common, besides reading jobs.

mod catalogue;
mod defaults;
mod forecast;

pub use catalogue::{field_guide, types_and_fields};
pub use defaults::Defaults;
pub use forecast::Forecast;
