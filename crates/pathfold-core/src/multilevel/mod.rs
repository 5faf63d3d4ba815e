//! Multilevel Monte Carlo, after Giles (2008), Operations Research 56(3).
//!
//! The price on a fine grid is the price on a coarse one plus a correction for each refinement.
//! A correction's fine and coarse paths share their noise, so few paths estimate it.
//! The same coupling lets a run on one grid extrapolate, and measure the bias that is left.

mod adaptive;
mod coarsening;
mod correction;
mod extrapolation;
mod jumps;
mod ladder;
mod last_step;
mod refine;

pub use adaptive::{Outcome, estimate, fitted_rate};
pub use coarsening::Coarsening;
pub use correction::Correction;
pub use extrapolation::Extrapolated;
pub use ladder::Ladder;
