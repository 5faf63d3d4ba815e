//! Stepping paths, and keeping what a contract asks to see of them.

mod block;
mod bridge;
mod crossing;
mod extremes;
mod leader;
mod observations;
mod recorder;
mod schedule;
mod selection;
mod setup;
mod strided;
mod underlying;

pub use block::PathBlock;
pub(crate) use bridge::{Bridges, LOG_OF_ZERO};
pub(crate) use crossing::{Bridge, exponential};
pub(crate) use extremes::Extremes;
pub use observations::{Observations, Timeline};
pub(crate) use recorder::{Record, Recorder, Watch};
pub use schedule::{Monitoring, Schedule};
pub use setup::{PathSetup, check_dimension};
pub use underlying::{Combination, Composite, Underlying};
