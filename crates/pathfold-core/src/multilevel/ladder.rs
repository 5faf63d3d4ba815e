//! The hierarchy of grids, or levels, of a multilevel job.

use std::sync::Arc;

use super::last_step::LastStep;
use super::{Coarsening, Correction};
use crate::Result;
use crate::check::{MAX_DATES, MAX_DIMENSION};
use crate::contract::{AveragePayoff, Contract};
use crate::model::{Dynamics, Layout};
use crate::path::{Composite, Monitoring, PathSetup, Schedule};
use crate::process::{Grid, Scheme};
use crate::simulation::{Claim, ClaimPart, Simulation};
use crate::stats::{Randomness, Shape};
use crate::technique::steepest_directions;

/// A contract under a model, on a sequence of grids each `refinement` times finer than the last.
#[derive(Clone, Copy)]
pub struct Ladder<'a> {
    pub model: &'a Dynamics,
    pub scheme: Scheme,
    pub contract: &'a Arc<dyn Contract>,
    /// Level 0's grid. It contains every contract date, so all finer grids do too.
    pub base: &'a Grid,
    pub refinement: usize,
    /// Whether level 0 is unbiased, so that no other level is needed.
    pub is_exact: bool,
    /// Whether to add diagnostic rows: the fine value, its square, and the correction's powers 2 to 4.
    pub is_diagnosed: bool,
}

impl Ladder<'_> {
    pub fn steps(&self, level: usize) -> usize {
        self.base.steps() * self.refinement.pow(level as u32)
    }

    /// The number of steps in one sample, fine plus coarse.
    pub fn cost(&self, level: usize) -> usize {
        (self.steps(level) + level.checked_sub(1).map_or(0, |coarser| self.steps(coarser))).max(1)
    }

    pub fn grid(&self, level: usize) -> Grid {
        self.base.refined(self.refinement.pow(level as u32))
    }

    /// The finest level that is within the limits on steps and on normals per path.
    pub fn last_level(&self) -> usize {
        let factors = self.contract.schedule().most_normals_per_step(self.model);
        let most_steps = MAX_DATES.min(MAX_DIMENSION / factors);
        (1..)
            .take_while(|&level| !self.is_exact && (1..=most_steps).contains(&self.steps(level)))
            .count()
    }

    pub fn correction(&self, level: usize) -> Result<Correction> {
        let (grid, has_jumps) = (self.grid(level), self.model.has_jumps());
        let claim = Claim::plain(ClaimPart::contract(self.contract));
        let fine = Simulation::new(self.paths(&grid), [&claim])?;
        let coarse = (level > 0).then(|| self.coarse(level, fine.layout(), &claim)).transpose()?;
        let last_step = self.last_step(&grid, fine.layout());
        let has_bridges = level > 0 && self.contract.schedule().monitoring() == Monitoring::Bridge;
        let direction = has_bridges.then(|| self.direction(fine.layout())).transpose()?;
        let shape = Shape {
            extras: if self.is_diagnosed { 5 } else { 0 },
            randomness: Randomness::when_smoothed(has_jumps),
            is_continuous: !self.contract.may_jump()
                || matches!(last_step, LastStep::Integrated { .. }),
            ..Shape::default()
        };
        Ok(Correction { fine, coarse, refinement: self.refinement, direction, last_step, shape })
    }

    fn paths<'a>(&'a self, grid: &'a Grid) -> PathSetup<'a> {
        let watched = Some(self.contract.schedule());
        PathSetup { watched, has_skews: false, ..PathSetup::new(self.model, self.scheme, grid) }
    }

    /// A level's coarse simulation, and its coupling to the fine one.
    fn coarse(
        &self,
        level: usize,
        fine: &Layout,
        claim: &Claim,
    ) -> Result<(Simulation, Coarsening)> {
        let grid = self.grid(level - 1);
        let coarsening = Coarsening::new(self.model, &fine.roles, [&self.grid(level), &grid]);
        let stride = if coarsening.is_strided { self.refinement } else { 1 };
        Ok((Simulation::new(PathSetup { stride, ..self.paths(&grid) }, [claim])?, coarsening))
    }

    fn last_step(&self, grid: &Grid, layout: &Layout) -> LastStep {
        let schedule = self.contract.schedule();
        let composite = Composite::new(schedule.underlying(), self.model.spots());
        let payoff = self.contract.as_average(schedule.times_on(grid), composite.today());
        let discount = self.model.market.discount(schedule.final_payment());
        LastStep::new(
            payoff.as_ref().filter(|_| self.last_level() > 0),
            &composite,
            layout,
            discount,
            grid.steps(),
        )
    }

    /// The direction in a step's normals along which a short first step moves the underlying most.
    /// Any direction would leave the mean unchanged; the choice affects only the variance.
    fn direction(&self, layout: &Layout) -> Result<Vec<f64>> {
        let whole = self.contract.schedule();
        let schedule = Schedule::new([1e-4 * whole.maturity()]).on(whole.underlying().clone());
        let grid = schedule.grid(self.model, 1)?;
        let claim =
            Claim::plain(ClaimPart::function(schedule, Arc::new(AveragePayoff::last_level(1))));
        let probe = Simulation::new(PathSetup::new(self.model, self.scheme, &grid), [&claim])?;
        let found = steepest_directions(&probe, layout.factors()).remove(0);
        let along_price = || {
            (0..layout.factors()).map(|factor| f64::from(factor == layout.price_factor())).collect()
        };
        Ok(found.filter(|_| !Coarsening::is_strided_for(self.model)).unwrap_or_else(along_price))
    }
}
