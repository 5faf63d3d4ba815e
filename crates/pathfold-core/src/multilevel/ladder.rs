//! The levels of one job.

use std::sync::Arc;

use super::Correction;
use super::last_step::LastStep;
use super::strided::Strided;
use crate::check::{MAX_DATES, MAX_DIMENSION};
use crate::integrand::{Shape, Spread};
use crate::model::{Dynamics, Scheme};
use crate::path::{Claim, Grid, Level, Monitoring, Schedule, Setting, Simulation, Term};
use crate::payoff::Outline;
use crate::technique::steepest_directions;
use crate::{Payoff, Result};

/// A payoff under a model, on grids that get finer without end.
pub struct Ladder<'a> {
    pub model: &'a dyn Dynamics,
    pub scheme: Scheme,
    pub payoff: &'a Arc<dyn Payoff>,
    pub schedule: &'a Schedule,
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
        let most_steps = MAX_DATES.min(MAX_DIMENSION / (self.model.assets() + 2));
        (1..)
            .take_while(|&level| !self.is_exact && (1..=most_steps).contains(&self.steps(level)))
            .count()
    }

    pub fn correction(&self, level: usize) -> Result<Correction> {
        let (grid, has_jumps) = (self.grid(level), self.model.has_jumps());
        let setting = Setting { has_skews: false, ..Setting::new(self.model, self.scheme, &grid) };
        let claim = Claim {
            terms: vec![Term::payoff(self.schedule.clone(), self.payoff.clone())],
            shape: Shape::default(),
        };
        let coarse = level.checked_sub(1).map(|coarser| {
            let grid = self.grid(coarser);
            let coarse = Setting::new(self.model, self.scheme, &grid);
            let stepper = if has_jumps {
                Box::new(Strided::new(setting.stepper()?, self.refinement))
            } else {
                coarse.stepper()?
            };
            Simulation::with_stepper(coarse, stepper, [&claim])
        });
        let (fine, underlying) = (
            Simulation::new(setting, [&claim])?,
            Level::new(self.schedule.underlying(), self.model.spots()),
        );
        let outline = self
            .payoff
            .outline(self.schedule.times_on(&grid), underlying.today())
            .filter(|_| self.last_level() > 0);
        let discount =
            self.model.rate().map_or(f64::NAN, |rate| rate.discount(self.schedule.maturity()));
        let last_step = LastStep::new(
            outline.as_ref(),
            &underlying,
            fine.stepper().layout(),
            discount,
            grid.steps(),
        );
        let has_bridges = level > 0 && self.schedule.monitoring() == Monitoring::Bridge;
        let shape = Shape {
            extras: if self.is_diagnosed { 5 } else { 0 },
            spread: Spread::when_smoothed(has_jumps),
            is_continuous: self.payoff.is_continuous()
                || matches!(last_step, LastStep::Integrated { .. }),
            ..Shape::default()
        };
        let direction = has_bridges.then(|| self.direction(fine.factors())).transpose()?;
        Ok(Correction {
            fine,
            coarse: coarse.transpose()?,
            refinement: self.refinement,
            has_jumps,
            direction,
            last_step,
            shape,
        })
    }

    /// The direction in which a short first step moves the level. Any would keep the mean.
    fn direction(&self, factors: usize) -> Result<Vec<f64>> {
        let schedule =
            Schedule::new([1e-4 * self.schedule.maturity()]).on(self.schedule.underlying().clone());
        let grid = Grid::new(self.model, &schedule, 1)?;
        let claim = Claim {
            terms: vec![Term::quantity(schedule, Arc::new(Outline::last_level(1)))],
            shape: Shape::default(),
        };
        let probe = Simulation::new(Setting::new(self.model, self.scheme, &grid), [&claim])?;
        let found =
            steepest_directions(&probe, factors).remove(0).filter(|_| !self.model.has_jumps());
        Ok(found
            .unwrap_or_else(|| (1..=factors).map(|factor| f64::from(factor == factors)).collect()))
    }
}
