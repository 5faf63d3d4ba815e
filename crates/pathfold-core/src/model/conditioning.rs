//! Paths with one normal left out, so that it can be integrated in closed form.

use super::{Layout, Scaling, Stepper};
use crate::{Error, Result, Row};

/// The normal to leave out: one that multiplies some assets' prices by a common lognormal factor.
#[derive(Debug, Clone, PartialEq)]
pub struct Conditioning {
    /// Which assets the factor multiplies.
    pub is_scaled: Vec<bool>,
    /// Over how many steps from today.
    pub steps: usize,
}

impl Conditioning {
    /// A stepper of `all_steps` without the factor. A last row of state has the variance of its log.
    pub fn apply(&self, inner: Box<dyn Stepper>, all_steps: usize) -> Result<Box<dyn Stepper>> {
        let scaling = inner.scaling(self.steps, &self.is_scaled).ok_or_else(|| {
            let reason = "conditioning does not survive this bump of the model; leave it out";
            Error::invalid("method.variance_reduction", reason)
        })?;
        let mut layout = inner.layout().clone();
        layout.state_rows += 1;
        layout.scratch_rows += layout.factors();
        // A normal that no step uses need not be drawn.
        if scaling == Scaling::PriceFactor && self.steps == all_steps {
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
        let (state, variance) = state.split_at_mut(self.layout.state_rows - 1);
        self.inner.start(state);
        variance[0].fill(0.0);
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let (state, variance) = state.split_at_mut(self.layout.state_rows - 1);
        if step >= self.steps {
            return self.inner.advance(step, noise, state, scratch);
        }
        let (kept, scratch) = scratch.split_at_mut(self.inner.layout().factors());
        let mut spare = Row::ZERO;
        match &self.scaling {
            Scaling::PriceFactor => {
                let factor = self.inner.layout().price_factor();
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
                kept.clone_from_slice(noise);
                for (row, part) in kept.iter_mut().zip(direction) {
                    row.add_scaled(-part, &spare);
                }
                self.inner.advance(step, kept, state, scratch);
                spare.fill(*step_variance);
            }
        }
        variance[0].add_scaled(1.0, &spare);
    }
}
