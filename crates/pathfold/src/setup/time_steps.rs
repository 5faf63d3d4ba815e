//! The choice of scheme and of time steps.

use pathfold_core::model::Dynamics;

use super::Refinable;
use crate::{Method, Result, Schedule, Scheme};

/// The most time steps that the engine chooses by itself.
pub const MOST_DEFAULT_STEPS: usize = 16_384;
/// The fewest default steps when the bias is measured. The coarsest grid then has four.
const FEWEST_MEASURED_STEPS: f64 = 16.0;

#[derive(Debug, Clone, Copy)]
pub struct TimeSteps {
    pub scheme: Scheme,
    /// The least number of steps to maturity.
    pub steps: usize,
    /// The steps needed to keep the bias under 0.2%, or 1 where there is no bias.
    pub wanted: f64,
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
        // With an approximate scheme named, `steps` is taken as given. Otherwise it is a minimum, since
        // fewer steps than the default would only add bias.
        let chosen = match steps {
            Some(steps) if is_named && scheme != Scheme::Exact => steps,
            given => given.unwrap_or(1).max(default),
        };
        Ok(Self { scheme, steps: chosen, wanted, asked: steps })
    }

    /// The initial steps when a bias of this weak order is measured. Fewer than `wanted` will do: Richardson
    /// extrapolation removes the leading bias, and quasi-random points do better in fewer dimensions.
    pub fn extrapolated(
        self,
        order: f64,
        method: &Method,
        stands_for_continuous_exercise: bool,
    ) -> Self {
        // An American's `steps` counts exercise dates, so its model's steps must not depend on whether that is fixed.
        let may_grow = Refinable::of(method).steps && !stands_for_continuous_exercise;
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

    /// A warning if the bias may exceed 0.2% or the tolerance. The option is `deviations_out_of_the_money` standard
    /// deviations out of the money.
    pub fn warning(
        &self,
        tolerance: Option<f64>,
        price: f64,
        deviations_out_of_the_money: f64,
    ) -> Option<String> {
        let Self { scheme, steps, wanted, .. } = *self;
        // A scheme misstates the skewness, whose effect on a tail grows with the cube of the distance.
        let growth = (0.25
            * deviations_out_of_the_money
            * deviations_out_of_the_money
            * deviations_out_of_the_money)
            .max(1.0);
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
