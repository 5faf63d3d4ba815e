//! Integrating one Gaussian direction in closed form.
//!
//! Until the first date that matters, the model withholds a normal that multiplies some assets'
//! prices by one lognormal factor. Given everything else, the payoff is then an option on that
//! factor, and Black's formula gives its mean. For Heston this is conditioning on the variance.

use std::sync::Arc;

use super::Split;
use crate::closed_form::{black, score};
use crate::math::{exp, normal_cdf, select};
use crate::model::{Layout, Scaling, Stepper};
use crate::path::{Grid, Level, Observations, Quantity, Schedule, Term};
use crate::payoff::{Outline, Profile};
use crate::{Error, Result, Row, each_path};

/// What is withheld.
#[derive(Debug, Clone, PartialEq)]
pub struct Withholding {
    /// Which assets the factor multiplies.
    is_scaled: Vec<bool>,
    /// For how many steps.
    steps: usize,
}

impl Withholding {
    /// `None` if the model has no such factor for this payoff.
    pub fn new(
        stepper: &dyn Stepper,
        grid: &Grid,
        schedule: &Schedule,
        outline: &Outline,
    ) -> Option<Self> {
        let Split { is_scaled, .. } = Split::new(
            &Level::new(schedule.underlying(), &stepper.layout().spots),
            outline.clone(),
        );
        let times = schedule.times_on(grid);
        let steps =
            grid.position(outline.terms().map(|(date, _)| times[date]).find(|&time| time > 0.0)?);
        stepper.scaling(steps, &is_scaled).map(|_| Self { is_scaled, steps })
    }

    /// An outline's mean over the factor, as a term of a claim.
    pub fn term(&self, schedule: &Schedule, outline: Outline) -> Term {
        let split = Split::by(self.is_scaled.clone(), schedule.underlying().combination(), outline);
        let schedule =
            if split.needs_prices { schedule.clone().with_prices() } else { schedule.clone() };
        Term::quantity(schedule, Arc::new(Conditioned(split)))
    }
}

/// A stepper that withholds the factor. A last row of state has the variance of its log.
pub struct Withheld {
    inner: Box<dyn Stepper>,
    steps: usize,
    scaling: Scaling,
    layout: Layout,
}

impl Withheld {
    pub fn new(inner: Box<dyn Stepper>, withholding: &Withholding, grid: &Grid) -> Result<Self> {
        let (steps, lost) = (withholding.steps, || {
            Error::invalid(
                "method.variance_reduction",
                "conditioning does not survive this bump of the model; leave it out",
            )
        });
        let scaling = inner.scaling(steps, &withholding.is_scaled).ok_or_else(lost)?;
        let mut layout = inner.layout().clone();
        layout.state_rows += 1;
        layout.scratch_rows += layout.factors;
        // A normal that no step uses need not be drawn.
        layout.factors -= usize::from(scaling == Scaling::LastFactor && steps == grid.steps());
        Ok(Self { inner, steps, scaling, layout })
    }
}

impl Stepper for Withheld {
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
        let (kept, scratch) = scratch.split_at_mut(self.inner.layout().factors);
        kept[..noise.len()].clone_from_slice(noise);
        let mut spare = Row::ZERO;
        match &self.scaling {
            Scaling::LastFactor => {
                kept[kept.len() - 1].fill(0.0);
                self.inner.advance(step, kept, state, scratch);
                self.inner.last_factor_variance(step, state, scratch, &mut spare);
            }
            Scaling::Directions(directions) => {
                let (direction, step_variance) = &directions[step];
                spare.set_weighted_sum(direction.iter().copied().zip(noise));
                kept.iter_mut()
                    .zip(direction)
                    .for_each(|(row, part)| row.add_scaled(-part, &spare));
                self.inner.advance(step, kept, state, scratch);
                spare.fill(*step_variance);
            }
        }
        variance[0].add_scaled(1.0, &spare);
    }
}

/// An outline's mean, given all but the factor.
struct Conditioned(Split);

impl Quantity for Conditioned {
    fn rows(&self) -> usize {
        1
    }

    fn scratch_rows(&self) -> usize {
        2
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let (out, [moving, fixed, ..]) = (&mut out[0], scratch) else {
            unreachable!("two rows were asked for")
        };
        let power = self.0.fill(seen, moving, fixed);
        let (variance, sign, discount) = (
            &seen.final_state()[seen.layout().state_rows - 1],
            self.0.outline.sign,
            seen.final_discount(),
        );
        each_path!(|p| moving[p] *= exp(0.5 * power * power * variance[p]));
        // A negative multiple of the factor makes a call of a put, and a put of a call.
        let (power, turn) = (power.abs(), |moving: f64| select(moving < 0.0, -1.0, 1.0));
        match self.0.outline.profile {
            Profile::Line => each_path!(|p| out[p] = discount * sign * (moving[p] - fixed[p])),
            Profile::Ramp => each_path!(|p| {
                let turn = turn(moving[p]);
                out[p] = discount
                    * black(
                        moving[p].abs(),
                        turn * fixed[p],
                        power * variance[p].sqrt(),
                        turn * sign,
                    )
            }),
            Profile::Step(cash) => each_path!(|p| {
                let turn = turn(moving[p]);
                out[p] = discount
                    * cash
                    * normal_cdf(
                        turn * sign
                            * score(moving[p].abs(), turn * fixed[p], power * variance[p].sqrt()),
                    )
            }),
        }
    }
}
