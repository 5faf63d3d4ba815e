//! From a model and noise to what payoffs observe.

mod bridge;
mod claim;
mod grid;
mod observations;
mod prices;
mod recorder;
mod scenarios;
mod schedule;
mod simulation;
mod simulator;
mod underlying;

pub(crate) use bridge::{Bridges, LOG_OF_ZERO};
pub use claim::{Claim, Quantity, Term};
pub use grid::{ByLength, Grid};
pub use observations::Observations;
pub use prices::simulate_prices;
pub use scenarios::{Bumped, Scenario, Scenarios};
pub use schedule::{Monitoring, Schedule};
pub use simulation::{Setting, Simulation, check_dimension};
pub(crate) use simulator::Simulator;
pub use underlying::{Combination, Level, Underlying};
