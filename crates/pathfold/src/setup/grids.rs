//! Time grids that can be halved, so that a run can measure its discretization bias.

use pathfold_core::check::{MAX_DIMENSION, MAX_STEPS};
use pathfold_core::model::Dynamics;
use pathfold_core::multilevel::Coarsening;
use pathfold_core::path::Monitoring;
use pathfold_core::process::Grid;

use super::Setup;
use crate::{Construction, Method, Schedule, Scheme};

/// The most steps that a path may have under this model and method.
pub fn most_steps(model: &Dynamics, schedule: &Schedule, method: &Method) -> usize {
    let by_construction = match method.construction {
        Some(Construction::PrincipalComponents) => Construction::MOST_COMPONENT_STEPS,
        _ => MAX_STEPS,
    };
    by_construction.min(MAX_DIMENSION / schedule.most_normals_per_step(model))
}

/// How much work goes into the bias of the time steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepCheck {
    /// Three grids where they are affordable, and extrapolation at the lowest likely order.
    Thorough,
    /// Two grids with fewer steps, for a run whose sampling error is far above the bias.
    Light,
    /// No second grid, for such a run whose dates alone make the steps very short.
    Bounded,
}

/// The most paths for which a payoff that jumps has a sampling error far above the bias of a smooth local vol.
const MOST_NOISY_PATHS: u64 = 1 << 18;
/// Steps are very short if they are at most this many years, and `AMPLE` times shorter than the scheme needs.
const LONGEST_SHORT_STEP: f64 = 1.0 / 150.0;
const AMPLE: f64 = 3.5;

impl Setup<'_> {
    fn step_check(&self, schedule: &Schedule) -> StepCheck {
        let (method, model) = (&self.job.method, &self.model);
        let is_noisy = self.contract.may_jump()
            && !self.average().is_exact
            && self.contract.choices().is_none()
            && self.job.controls.is_empty()
            && method.tolerance.is_none()
            && method.paths.is_none_or(|paths| paths <= MOST_NOISY_PATHS);
        let is_smooth = model.is_all_local_vol()
            && self.time_steps.scheme == Scheme::Milstein
            && model.roughness(schedule.maturity()) <= 1.0
            && schedule.steps_wanted(model) <= 1.0;
        // Weekends leave gaps between business days, so go by the step at a typical moment.
        let squares: f64 =
            self.grid.spans().map(|(start, end)| (end - start) * (end - start)).sum();
        let steps = schedule.maturity() * schedule.maturity() / squares;
        match is_noisy && is_smooth {
            false => StepCheck::Thorough,
            true if squares <= LONGEST_SHORT_STEP * schedule.maturity()
                && steps >= AMPLE * self.time_steps.wanted
                && self.time_steps.steps as f64 <= self.time_steps.wanted =>
            {
                StepCheck::Bounded
            }
            // The adjoint's vega is of first order in the step.
            true if method.greeks.is_empty() || self.pins().is_some() => StepCheck::Light,
            true => StepCheck::Thorough,
        }
    }

    /// Replaces the grid with one that still contains every date when halved, unless that would take too many steps.
    pub(super) fn make_halvable(&mut self, schedule: &Schedule) {
        self.step_check = self.step_check(schedule);
        if self.step_check == StepCheck::Bounded {
            return;
        }
        let (model, chosen) = (
            &self.model,
            self.time_steps.extrapolated(
                self.weak_order(),
                &self.job.method,
                self.exercise_steps.is_some(),
            ),
        );
        let most = most_steps(model, schedule, &self.job.method);
        // The QE and tree schemes reject steps that are too long.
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
        // Dense dates force every grid through them, and a third grid would then cost too much.
        let twice = with(1, most);
        let affordable = twice
            .as_ref()
            .filter(|_| self.step_check == StepCheck::Thorough)
            .map_or(0, |(grid, _)| most.min(7 * grid.steps() / 4));
        if let Some((grid, halvings)) = with(2, affordable).or(twice) {
            (self.time_steps, self.grid, self.halvings) = (chosen, grid, halvings);
        } else if 2 * self.grid.steps() <= most {
            (self.grid, self.halvings) = (self.grid.refined(2), 1);
        }
    }

    /// The same job on every second time of the grid.
    pub fn halved(&self) -> Self {
        let stride = if Coarsening::is_strided_for(&self.model) { 2 * self.stride } else { 1 };
        Self { grid: self.grid.halved(), halvings: self.halvings - 1, stride, ..self.clone() }
    }

    /// The expected weak order p, where bias ∝ Δt^p: the lower of the scheme's and the monitoring's, and at most 2.
    pub fn weak_order(&self) -> f64 {
        let (model, schedule) = (&self.model, self.schedule());
        let of_monitoring = match schedule.monitoring() {
            _ if schedule.steps_wanted(model) <= 1.0 => f64::INFINITY,
            _ if schedule.bridges_over_kinks(model) => 0.5,
            Monitoring::EveryStep if self.average().is_exact => 2.0,
            _ => 1.0,
        };
        // Extrapolating at the lower order would add noise. The allowance from two grids covers that order.
        let of_scheme = if self.step_check == StepCheck::Light {
            2.0
        } else {
            model.weak_order(self.time_steps.scheme)
        };
        of_scheme.min(of_monitoring).min(2.0)
    }
}
