//! From a model and noise to what payoffs observe.

mod bridge;
mod grid;
mod observations;
mod recorder;
mod scenarios;
mod schedule;
mod simulation;
mod underlying;

pub(crate) use bridge::Bridges;
pub use grid::{ByLength, Grid};
pub use observations::Observations;
pub use scenarios::scenarios;
pub use schedule::{Monitoring, Schedule};
pub use simulation::{Claim, Quantity, Simulation, Term, check_dimension};
pub use underlying::{Combination, Level, Underlying};
