//! How paths are made.

use super::strided::Strided;
use super::{Extremes, Schedule};
use crate::check::MAX_DIMENSION;
use crate::model::{Conditioning, Dynamics, Stepper};
use crate::process::{Grid, Scheme};
use crate::{Error, Result};

/// A model with its scheme and grid.
#[derive(Clone, Copy)]
pub struct PathSetup<'a> {
    pub model: &'a Dynamics,
    pub scheme: Scheme,
    /// The grid in contract time, on which schedules' dates are looked up.
    pub grid: &'a Grid,
    /// The grid that the model steps on. It differs from `grid` only when time is bumped for theta.
    pub shifted: &'a Grid,
    pub conditioning: Option<&'a Conditioning>,
    /// The schedule whose lows and highs are watched, if it has any.
    pub watched: Option<&'a Schedule>,
    /// Whether bridges allow for a vol that depends on the level. False for multilevel, whose
    /// coarse bridges must keep their law when subdivided.
    pub has_skews: bool,
    /// The number of model steps per grid step. `conditioning` counts model steps.
    pub stride: usize,
}

impl<'a> PathSetup<'a> {
    pub fn new(model: &'a Dynamics, scheme: Scheme, grid: &'a Grid) -> Self {
        Self {
            model,
            scheme,
            grid,
            shifted: grid,
            conditioning: None,
            watched: None,
            has_skews: true,
            stride: 1,
        }
    }

    /// Maps a time on `grid` to the matching time on `shifted`.
    pub fn actual(&self, time: f64) -> f64 {
        let position = self.grid.position(time);
        if self.grid.times().get(position) == Some(&time) {
            self.shifted.times()[position]
        } else {
            self.shifted.payment_time(time)
        }
    }

    fn watching(&self, stepper: Box<dyn Stepper>) -> Box<dyn Stepper> {
        match self.watched {
            Some(schedule) => Extremes::wrap(stepper, schedule, self.grid, self.has_skews),
            None => stepper,
        }
    }

    pub fn stepper(&self) -> Result<Box<dyn Stepper>> {
        if self.stride > 1 {
            let [grid, shifted] = &[self.grid, self.shifted].map(|grid| grid.refined(self.stride));
            let fine = PathSetup { grid, shifted, stride: 1, ..*self }.stepper()?;
            return Ok(self.watching(Box::new(Strided::new(fine, self.stride))));
        }
        check_dimension(self.grid.steps(), self.model.assets())?;
        let stepper = self.watching(self.model.stepper(self.scheme, self.shifted)?);
        match self.conditioning {
            Some(conditioning) => conditioning.apply(stepper, self.grid.steps()),
            None => Ok(stepper),
        }
    }
}

/// Refuses a path whose noise would take too much memory.
pub fn check_dimension(steps: usize, factors: usize) -> Result<()> {
    if steps * factors <= MAX_DIMENSION {
        return Ok(());
    }
    let reason = format!(
        "{steps} steps of {factors} random numbers each are more than the {MAX_DIMENSION} that a path \
         may have; use fewer steps, fixings, monitoring or exercise dates, or fewer assets"
    );
    Err(Error::invalid("method.steps", reason))
}
