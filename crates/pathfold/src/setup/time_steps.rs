//! The choice of scheme and of time steps.

use pathfold_core::model::Dynamics;

use super::Refinable;
use crate::{Method, Result, Schedule, Scheme};

/// The most steps that are chosen unasked.
pub const MOST_DEFAULT_STEPS: usize = 16_384;
/// The fewest from which a bias is measured. The coarsest grid then has four.
const FEWEST_MEASURED_STEPS: f64 = 16.0;

#[derive(Debug, Clone, Copy)]
pub struct TimeSteps {
    pub scheme: Scheme,
    /// The least number of steps to maturity.
    pub steps: usize,
    /// How many it takes to keep the bias under 0.2%. It is 1 where there is no bias.
    wanted: f64,
    asked: Option<usize>,
}

impl TimeSteps {
    pub fn new(
        model: &Dynamics,
        schedule: &Schedule,
        scheme: Option<Scheme>,
        steps: Option<usize>,
    ) -> Result<Self> {
        let (is_named, scheme) = (scheme.is_some(), model.resolve_scheme(scheme)?);
        let wanted = model
            .steps_wanted(scheme, schedule.maturity())
            .max(schedule.steps_wanted(model))
            .ceil();
        let default = (wanted as usize).min(MOST_DEFAULT_STEPS);
        // Whoever names an approximate scheme and its steps gets those. Anyone else has asked for a
        // least number, and fewer than the default would only leave a bias.
        let chosen = match steps {
            Some(steps) if is_named && scheme != Scheme::Exact => steps,
            given => given.unwrap_or(1).max(default),
        };
        Ok(Self { scheme, steps: chosen, wanted, asked: steps })
    }

    /// The steps to start from if their bias, of this order, is measured. Extrapolation then does
    /// the work of the others, and evenly spread points do better on fewer.
    pub fn extrapolated(self, order: f64, method: &Method, has_nominal_dates: bool) -> Self {
        // An American's steps are its exercise dates, so its model's must not depend on what is fixed.
        let may_grow = Refinable::of(method).steps && !has_nominal_dates;
        let enough = self.wanted / if order <= 1.0 && may_grow { 4.0 } else { 2.0 };
        let default = (enough.max(FEWEST_MEASURED_STEPS) as usize).min(MOST_DEFAULT_STEPS);
        let least = if method.scheme.is_some() && self.asked.is_some() { 1 } else { default };
        Self { steps: self.asked.unwrap_or(1).max(least), ..self }
    }

    /// The coarsest level of a multilevel run: the steps given, or the fewest that the scheme takes.
    pub fn coarsest(self, model: &Dynamics, schedule: &Schedule, given: Option<usize>) -> Self {
        let is_taken = |&steps: &usize| {
            schedule.grid(model, steps).is_ok_and(|grid| model.stepper(self.scheme, &grid).is_ok())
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

    /// A warning if the bias may be more than a user would take it to be. The option is `remoteness`
    /// deviations out of the money.
    pub fn warning(&self, tolerance: Option<f64>, price: f64, remoteness: f64) -> Option<String> {
        let Self { scheme, steps, wanted, .. } = *self;
        // A scheme errs in the skew, whose effect on a tail grows with the cube of the distance.
        let growth = (0.25 * remoteness * remoteness * remoteness).max(1.0);
        let needed = (wanted * growth).ceil();
        if (steps as f64) < wanted
            || scheme != Scheme::Exact && needed > 2.0 * steps as f64 && price != 0.0
        {
            Some(format!(
                "{steps} time steps may leave a bias over 0.2%, which is not in the error bar; set steps to {needed}, or use multilevel"
            ))
        } else if wanted > 1.0
            && tolerance
                .is_some_and(|tolerance| tolerance < 2e-5 * price.abs() * wanted / steps as f64)
        {
            Some(format!(
                "the bias of {steps} time steps is not in the error bar, and may be well above the tolerance; raise steps, or use multilevel"
            ))
        } else {
            None
        }
    }
}
