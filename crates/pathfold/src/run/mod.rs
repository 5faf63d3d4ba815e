//! What can be done with a plan: a batch of prices, a sensitivity, a report on convergence, or paths.

pub mod batch;
pub mod convergence;
pub mod paths;
pub mod sensitivity;

#[cfg(test)]
mod callable_note;

pub use convergence::{Convergence, Cost, LevelReport};
