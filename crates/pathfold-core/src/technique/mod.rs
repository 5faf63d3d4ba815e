//! Variance reduction. A technique wraps an integrand and keeps its interface and its mean.

mod antithetic;
mod conditioning;
mod construction;
mod control;
mod direction;
mod importance;
mod powers;
mod shift_search;
mod split;
mod strata;

pub use antithetic::Antithetic;
pub use conditioning::{average_part, find_conditioning};
pub use construction::{Constructed, Construction};
pub use control::built_in_controls;
pub use direction::steepest_directions;
pub use importance::{Importance, Mixture};
pub use powers::power_controls;
pub use shift_search::{Subspace, find_mixture};
pub use split::Split;
pub use strata::{STRATA, find_strata, strata_part};
