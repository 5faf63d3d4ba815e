//! What a job wants from a simulation.

use std::sync::Arc;

use super::stepwise::is_stepwise;
use crate::contract::{AveragePayoff, Contract};
use crate::path::{Observations, PathSetup, Schedule};
use crate::stats::Shape;
use crate::{Result, Row};

/// Rows of values computed from observations. A contract's value is the case of one row.
pub trait PathFunction: Send + Sync {
    fn rows(&self) -> usize;

    fn scratch_rows(&self) -> usize {
        0
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]);

    /// Whether the function reads the normals that generated the paths.
    fn reads_noise(&self) -> bool {
        false
    }

    /// The function that replaces the first row under a bumped model, or `None` to use this function unchanged.
    fn rebound(&self, _setting: PathSetup) -> Result<Option<Arc<dyn PathFunction>>> {
        Ok(None)
    }
}

impl PathFunction for AveragePayoff {
    fn rows(&self) -> usize {
        1
    }

    fn values(&self, seen: &Observations, out: &mut [Row], _: &mut [Row]) {
        self.value(seen, &mut out[0]);
    }
}

/// A contract or a path function, with the schedule that it reads.
#[derive(Clone)]
pub struct ClaimPart {
    pub schedule: Schedule,
    /// The indices of the part's assets in the model. `None` means all assets, in the model's order.
    pub assets: Option<Arc<[usize]>>,
    pub(super) source: Valuer,
}

/// What computes a part's rows. A contract is called directly, because wrapping it as a path
/// function makes a ladder of strikes measurably slower.
#[derive(Clone)]
pub(super) enum Valuer {
    Contract(Arc<dyn Contract>),
    PathFunction(Arc<dyn PathFunction>),
}

impl Valuer {
    pub(super) fn scratch_rows(&self) -> usize {
        match self {
            Self::Contract(contract) => contract.state_rows() + contract.scratch_rows(),
            Self::PathFunction(function) => function.scratch_rows(),
        }
    }
}

impl ClaimPart {
    /// A part for a contract's value when no exercise right is used.
    pub fn contract(contract: &Arc<dyn Contract>) -> Self {
        Self {
            schedule: contract.schedule().clone(),
            assets: None,
            source: Valuer::Contract(contract.clone()),
        }
    }

    pub fn function(schedule: Schedule, function: Arc<dyn PathFunction>) -> Self {
        Self { schedule, assets: None, source: Valuer::PathFunction(function) }
    }

    /// The part on just these of the model's assets, in this order. One simulation of a market then
    /// serves trades on different assets.
    pub fn on_assets(self, assets: &[usize]) -> Self {
        Self { assets: Some(assets.into()), ..self }
    }

    /// The part's contract, if its events run between steps under a model with this many assets.
    pub(super) fn stepwise_contract(&self, assets: usize) -> Option<&Arc<dyn Contract>> {
        let Valuer::Contract(contract) = &self.source else { return None };
        is_stepwise(&**contract, self.assets.as_ref().map_or(assets, |own| own.len()))
            .then_some(contract)
    }

    pub(super) fn rebound(&self, setup: PathSetup) -> Result<Self> {
        let Valuer::PathFunction(function) = &self.source else { return Ok(self.clone()) };
        let function = function.rebound(setup)?.unwrap_or_else(|| function.clone());
        Ok(Self { source: Valuer::PathFunction(function), ..self.clone() })
    }
}

/// What one job wants from a simulation: the rows of its parts, concatenated.
#[derive(Clone)]
pub struct Claim {
    pub terms: Vec<ClaimPart>,
    pub shape: Shape,
}

impl Claim {
    /// A claim that estimates the mean of each of a part's rows, with no control variates.
    pub fn plain(term: ClaimPart) -> Self {
        let rows =
            if let Valuer::PathFunction(function) = &term.source { function.rows() } else { 1 };
        Self { terms: vec![term], shape: Shape { extras: rows - 1, ..Shape::default() } }
    }
}
