//! The choice of scheme and of time steps.

use pathfold_core::model::Dynamics;
use pathfold_core::path::Grid;

use crate::{Result, Schedule, Scheme};

/// The most steps that are chosen unasked.
const MOST_DEFAULT_STEPS: usize = 16_384;

#[derive(Debug, Clone, Copy)]
pub struct Stepping {
    pub scheme: Scheme,
    /// The least number of steps to maturity.
    pub steps: usize,
    /// How many it takes to keep the bias under 0.2%. It is 1 where there is no bias.
    wanted: f64,
}

impl Stepping {
    pub fn new(
        model: &dyn Dynamics,
        schedule: &Schedule,
        scheme: Option<Scheme>,
        steps: Option<usize>,
    ) -> Result<Self> {
        let scheme = model.resolve_scheme(scheme)?;
        let wanted = model
            .steps_wanted(scheme, schedule.maturity())
            .max(schedule.steps_wanted(model))
            .ceil();
        let default = (wanted as usize).min(MOST_DEFAULT_STEPS);
        // Whoever sets the steps of an approximate scheme is studying it. Under an exact one, too
        // few could only pass a coarsely monitored price off as a continuous one.
        let steps = match steps {
            Some(steps) if scheme != Scheme::Exact => steps,
            given => given.unwrap_or(1).max(default),
        };
        Ok(Self { scheme, steps, wanted })
    }

    /// The coarsest level of a multilevel run: the steps given, or the fewest that the scheme takes.
    pub fn coarsest(self, model: &dyn Dynamics, schedule: &Schedule, given: Option<usize>) -> Self {
        let is_taken = |&steps: &usize| {
            Grid::new(model, schedule, steps)
                .is_ok_and(|grid| model.stepper(self.scheme, &grid).is_ok())
        };
        Self {
            steps: given
                .or_else(|| (0..10).map(|doublings| 1 << doublings).find(is_taken))
                .unwrap_or(1),
            ..self
        }
    }

    /// Whether more steps would change nothing.
    pub fn is_exact(&self) -> bool {
        self.wanted <= 1.0
    }

    /// A warning if the bias may be more than a user would take it to be.
    pub fn warning(&self, tolerance: Option<f64>, price: f64) -> Option<String> {
        let (Self { steps, wanted, .. }, most) = (*self, MOST_DEFAULT_STEPS);
        let likely_bias = 2e-4 * price.abs() * wanted / steps as f64;
        if steps == most && wanted > most as f64 {
            Some(format!(
                "a bias under 0.2% may take {wanted} steps, and only {most} are chosen unasked; set steps"
            ))
        } else if wanted > 1.0 && tolerance.is_some_and(|tolerance| tolerance < 0.1 * likely_bias) {
            Some(format!(
                "the bias of {steps} time steps is not in the error bar, and may be well above the tolerance; raise steps"
            ))
        } else {
            None
        }
    }
}
