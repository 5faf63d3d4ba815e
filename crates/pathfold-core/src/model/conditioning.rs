//! Conditional Monte Carlo: paths with one normal left out, to be integrated by a formula or by strata.

use super::{Layout, Scaling, Stepper};
use crate::{Error, Result, Row};

/// The normal to leave out: one that multiplies some assets' prices by a common lognormal factor.
#[derive(Debug, Clone, PartialEq)]
pub struct Conditioning {
    /// Which assets the factor multiplies.
    pub is_scaled: Vec<bool>,
    /// The number of steps from today that the factor spans.
    pub steps: usize,
    /// Whether the normal is integrated by stratified sampling instead of a formula. One draw then places all the strata.
    pub has_strata: bool,
}

impl Conditioning {
    /// Whether the conditioning removes a payoff's discontinuities, as a formula does and strata do not.
    pub fn is_smoothing(&self) -> bool {
        !self.has_strata
    }

    /// Wraps a stepper of `all_steps` steps so that it omits the factor. Two rows are appended to the
    /// state: the normal that the first step left out, and the accumulated variance of the factor's log.
    pub fn apply(&self, inner: Box<dyn Stepper>, all_steps: usize) -> Result<Box<dyn Stepper>> {
        let scaling = inner.scaling(self.steps, &self.is_scaled).ok_or_else(|| {
            let reason = "conditioning does not survive this bump of the model; leave it out";
            Error::invalid("method.variance_reduction", reason)
        })?;
        let mut layout = inner.layout().clone();
        layout.state_rows += 2;
        layout.scratch_rows += layout.factors();
        // A normal that no step uses need not be drawn.
        if scaling == Scaling::PriceFactor && self.steps == all_steps && !self.has_strata {
            layout.roles.remove(layout.price_factor());
        }
        Ok(Box::new(ConditionalStepper { inner, steps: self.steps, scaling, layout }))
    }
}

struct ConditionalStepper {
    inner: Box<dyn Stepper>,
    steps: usize,
    scaling: Scaling,
    layout: Layout,
}

impl Stepper for ConditionalStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        let (state, own) = state.split_at_mut(self.layout.state_rows - 2);
        self.inner.start(state);
        own.iter_mut().for_each(|row| row.fill(0.0));
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let [state @ .., left_out, variance] = state else { unreachable!("the layout has them") };
        if step >= self.steps {
            return self.inner.advance(step, noise, state, scratch);
        }
        let (kept, scratch) = scratch.split_at_mut(self.inner.layout().factors());
        let mut spare = Row::ZERO;
        match &self.scaling {
            Scaling::PriceFactor => {
                let factor = self.inner.layout().price_factor();
                if step == 0 && noise.len() == kept.len() {
                    left_out.clone_from(&noise[factor]);
                }
                let (before, after) = kept.split_at_mut(factor + 1);
                before[..factor].clone_from_slice(&noise[..factor]);
                before[factor].fill(0.0);
                after.clone_from_slice(&noise[noise.len() - after.len()..]);
                self.inner.advance(step, kept, state, scratch);
                self.inner.price_factor_variance(step, state, scratch, &mut spare);
            }
            Scaling::Directions(directions) => {
                let (direction, step_variance) = &directions[step];
                spare.set_weighted_sum(direction.iter().copied().zip(noise));
                if step == 0 {
                    left_out.clone_from(&spare);
                }
                kept.clone_from_slice(noise);
                for (row, part) in kept.iter_mut().zip(direction) {
                    row.add_scaled(-part, &spare);
                }
                self.inner.advance(step, kept, state, scratch);
                spare.fill(*step_variance);
            }
        }
        variance.add_scaled(1.0, &spare);
    }
}
