//! The levels of one job.

use std::sync::Arc;

use super::Correction;
use super::jumps::SharedJumps;
use super::last_step::LastStep;
use super::strided::Strided;
use crate::Result;
use crate::check::{MAX_DATES, MAX_DIMENSION};
use crate::contract::{AveragePayoff, Contract};
use crate::model::{Dynamics, Layout};
use crate::path::{Composite, Monitoring, PathSetup, Schedule};
use crate::process::{Grid, Scheme};
use crate::simulation::{Claim, Simulation, Term};
use crate::stats::{Randomness, Shape};
use crate::technique::steepest_directions;

/// A contract under a model, on grids that get finer without end.
#[derive(Clone, Copy)]
pub struct Ladder<'a> {
    pub model: &'a Dynamics,
    pub scheme: Scheme,
    pub contract: &'a Arc<dyn Contract>,
    /// Level 0's grid. It has every date, so all the others do.
    pub base: &'a Grid,
    pub refinement: usize,
    /// Whether level 0 has no bias, so that there are no others.
    pub is_exact: bool,
    /// Whether to give further rows: the fine value, its square, and the correction's powers 2 to 4.
    pub is_diagnosed: bool,
}

impl Ladder<'_> {
    pub fn steps(&self, level: usize) -> usize {
        self.base.steps() * self.refinement.pow(level as u32)
    }

    /// The steps, fine and coarse, in one sample.
    pub fn cost(&self, level: usize) -> usize {
        (self.steps(level) + level.checked_sub(1).map_or(0, |coarser| self.steps(coarser))).max(1)
    }

    pub fn grid(&self, level: usize) -> Grid {
        self.base.refined(self.refinement.pow(level as u32))
    }

    /// The finest level whose paths are within the limits.
    pub fn last_level(&self) -> usize {
        let of_extremes = if self.contract.schedule().sees_extremes() { 2 } else { 0 };
        let factors = (1 + of_extremes) * self.model.assets()
            + self.model.hidden_rows()
            + 2 * self.model.counted_jumps().len()
            + 2;
        let most_steps = MAX_DATES.min(MAX_DIMENSION / factors);
        (1..)
            .take_while(|&level| !self.is_exact && (1..=most_steps).contains(&self.steps(level)))
            .count()
    }

    pub fn correction(&self, level: usize) -> Result<Correction> {
        let (grid, has_jumps) = (self.grid(level), self.model.has_jumps());
        let setup = self.paths(&grid);
        let claim = Claim::plain(Term::contract(self.contract));
        let fine = Simulation::new(setup, [&claim])?;
        let coarse =
            level.checked_sub(1).map(|coarser| self.coarse(setup, coarser, &claim)).transpose()?;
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
        let jumps = level.checked_sub(1).map_or(Vec::new(), |coarser| {
            SharedJumps::of_each_asset(self.model, fine.layout(), [&grid, &self.grid(coarser)])
        });
        Ok(Correction {
            fine,
            coarse,
            refinement: self.refinement,
            is_strided: self.is_strided(),
            jumps,
            direction,
            last_step,
            shape,
        })
    }

    /// Jumps with no factors of their own cannot be shared, but the steps of such a model are exact.
    fn is_strided(&self) -> bool {
        self.model.has_jumps() && self.model.counted_jumps().is_empty()
    }

    fn paths<'a>(&'a self, grid: &'a Grid) -> PathSetup<'a> {
        let watched = Some(self.contract.schedule());
        PathSetup { watched, has_skews: false, ..PathSetup::new(self.model, self.scheme, grid) }
    }

    fn coarse(&self, fine: PathSetup, level: usize, claim: &Claim) -> Result<Simulation> {
        let grid = self.grid(level);
        let setup = self.paths(&grid);
        if !self.is_strided() {
            return Simulation::new(setup, [claim]);
        }
        Simulation::with_stepper(
            setup,
            setup.watching(Box::new(Strided::new(fine.stepper()?, self.refinement))),
            [claim],
        )
    }

    fn last_step(&self, grid: &Grid, layout: &Layout) -> LastStep {
        let schedule = self.contract.schedule();
        let composite = Composite::new(schedule.underlying(), self.model.spots());
        let payoff = self.contract.as_average(schedule.times_on(grid), composite.today());
        let discount = self.model.market.discount(schedule.maturity());
        LastStep::new(
            payoff.as_ref().filter(|_| self.last_level() > 0),
            &composite,
            layout,
            discount,
            grid.steps(),
        )
    }

    /// The direction in which a short first step moves the level. Any would keep the mean.
    fn direction(&self, layout: &Layout) -> Result<Vec<f64>> {
        let whole = self.contract.schedule();
        let schedule = Schedule::new([1e-4 * whole.maturity()]).on(whole.underlying().clone());
        let grid = schedule.grid(self.model, 1)?;
        let claim = Claim::plain(Term::quantity(schedule, Arc::new(AveragePayoff::last_level(1))));
        let probe = Simulation::new(PathSetup::new(self.model, self.scheme, &grid), [&claim])?;
        let found = steepest_directions(&probe, layout.factors()).remove(0);
        let along_price = || {
            (0..layout.factors()).map(|factor| f64::from(factor == layout.price_factor())).collect()
        };
        Ok(found.filter(|_| !self.is_strided()).unwrap_or_else(along_price))
    }
}
