//! A grid that can be halved, so that a run can measure the bias of its steps.

use pathfold_core::check::{MAX_DIMENSION, MAX_STEPS};
use pathfold_core::model::Dynamics;
use pathfold_core::multilevel::Coarsening;
use pathfold_core::path::Monitoring;
use pathfold_core::process::Grid;

use super::{Setup, TimeSteps};
use crate::{Construction, Method, Schedule, Scheme};

/// The most steps that a path may have under this model and method.
pub fn most_steps(model: &Dynamics, schedule: &Schedule, method: &Method) -> usize {
    let by_construction = match method.construction {
        Some(Construction::PrincipalComponents) => Construction::MOST_COMPONENT_STEPS,
        _ => MAX_STEPS,
    };
    by_construction.min(MAX_DIMENSION / schedule.most_normals_per_step(model))
}

/// A grid with at least the steps chosen, and how often it can be halved and still go through every
/// date. `usual` is the grid for those steps that need not be halved. `None` if paths would be too long.
pub fn halvable(
    model: &Dynamics,
    schedule: &Schedule,
    chosen: TimeSteps,
    usual: &Grid,
    most: usize,
) -> Option<(Grid, usize)> {
    // These two refuse steps that are too long.
    let is_taken = |grid: &Grid| {
        !matches!(chosen.scheme, Scheme::Qe | Scheme::Tree)
            || model.stepper(chosen.scheme, grid).is_ok()
    };
    let with = |halvings: usize, most: usize| {
        let coarsest = schedule.coarse_grid(model, chosen.steps, 1 << halvings).ok()?;
        let is_fit =
            coarsest.steps() > 1 && coarsest.steps() << halvings <= most && is_taken(&coarsest);
        is_fit.then(|| (coarsest.refined(1 << halvings), halvings))
    };
    // Dates that are dense force every grid through them, and a third grid would cost too much.
    let doubled = || (2 * usual.steps() <= most).then(|| (usual.refined(2), 1));
    with(2, most.min(3 * usual.steps() / 2)).or_else(|| with(1, most)).or_else(doubled)
}

impl Setup<'_> {
    /// The same job on every second time of the grid.
    pub fn halved(&self) -> Self {
        let stride = if Coarsening::is_strided_for(&self.model) { 2 * self.stride } else { 1 };
        Self { grid: self.grid.halved(), halvings: self.halvings - 1, stride, ..self.clone() }
    }

    /// The power of the step by which the bias should fall.
    pub fn weak_order(&self) -> f64 {
        let (model, schedule) = (&self.model, self.schedule());
        let of_monitoring = match schedule.monitoring() {
            _ if schedule.steps_wanted(model) <= 1.0 => f64::INFINITY,
            _ if schedule.bridges_over_kinks(model) => 0.5,
            Monitoring::EveryStep if self.average().is_exact => 2.0,
            _ => 1.0,
        };
        model.weak_order(self.time_steps.scheme).min(of_monitoring).min(2.0)
    }
}
