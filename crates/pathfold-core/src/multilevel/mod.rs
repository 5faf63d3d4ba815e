//! Multilevel Monte Carlo, after Giles (2008), Operations Research 56(3).
//!
//! The price on a fine grid is the price on a coarse one plus a correction for each refinement.
//! A correction's fine and coarse paths share their noise, so few paths estimate it.

mod adaptive;
mod correction;
mod jumps;
mod ladder;
mod last_step;
mod refine;
mod strided;

pub use adaptive::{Outcome, estimate, fitted_rate};
pub use correction::Correction;
pub use ladder::Ladder;
