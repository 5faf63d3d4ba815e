//! Integrating one Gaussian direction in closed form.
//!
//! Until the first date that matters, the model withholds a normal that multiplies some assets'
//! prices by one lognormal factor. Given everything else, the payoff is then an option on that
//! factor, and Black's formula gives its mean. For Heston this is conditioning on the variance.

use crate::closed_form::{black, score};
use crate::math::{exp, normal_cdf, select};
use crate::model::{Layout, Scaling, Stepper};
use crate::path::{Combination, Grid, Level, Observations, Quantity, Schedule, Term};
use crate::payoff::{Outline, Profile};
use crate::{Row, each_path};

/// What is withheld.
#[derive(Debug, Clone, PartialEq)]
pub struct Withholding {
    /// Which assets the factor multiplies. In a spread it is the long side.
    is_scaled: Vec<bool>,
    /// For how many steps.
    steps: usize,
    scaling: Scaling,
}

impl Withholding {
    /// `None` if the model has no such factor for this payoff.
    pub fn new(
        stepper: &dyn Stepper,
        grid: &Grid,
        schedule: &Schedule,
        outline: &Outline,
    ) -> Option<Self> {
        let level = Level::new(schedule.underlying(), &stepper.layout().spots);
        let is_sum = matches!(level.combination, Combination::Basket | Combination::Geometric);
        let side = if level.weights.iter().any(|&weight| weight > 0.0) { 1.0 } else { -1.0 };
        let is_scaled: Vec<bool> =
            level.weights.iter().map(|weight| !is_sum || side * weight > 0.0).collect();
        let times = schedule.times_on(grid);
        let first = outline.terms().map(|(date, _)| times[date]).find(|&time| time > 0.0)?;
        let steps = grid.position(first);
        Some(Self { scaling: stepper.scaling(steps, &is_scaled)?, is_scaled, steps })
    }

    /// An outline's mean over the factor, as a term of a claim.
    pub fn term(&self, schedule: &Schedule, outline: Outline) -> Term {
        let is_whole = self.is_scaled.iter().all(|&is_scaled| is_scaled);
        let is_split = schedule.underlying().combination() == Combination::Basket
            && !is_whole
            && !outline.is_log;
        let schedule = if is_split { schedule.clone().with_prices() } else { schedule.clone() };
        let conditioned = Conditioned { outline, is_scaled: self.is_scaled.clone(), is_split };
        Term::quantity(schedule, std::sync::Arc::new(conditioned))
    }
}

/// A stepper that withholds the factor. A last row of state has the variance of its log.
pub struct Withheld {
    inner: Box<dyn Stepper>,
    withholding: Withholding,
    layout: Layout,
}

impl Withheld {
    pub fn new(inner: Box<dyn Stepper>, withholding: &Withholding, grid: &Grid) -> Self {
        let mut layout = inner.layout().clone();
        layout.state_rows += 1;
        layout.scratch_rows += layout.factors;
        // A normal that no step uses need not be drawn.
        layout.factors -= usize::from(
            withholding.scaling == Scaling::LastFactor && withholding.steps == grid.steps(),
        );
        Self { inner, withholding: withholding.clone(), layout }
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
        if step >= self.withholding.steps {
            return self.inner.advance(step, noise, state, scratch);
        }
        let (kept, scratch) = scratch.split_at_mut(self.inner.layout().factors);
        kept[..noise.len()].clone_from_slice(noise);
        let mut spare = Row::ZERO;
        match &self.withholding.scaling {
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
pub struct Conditioned {
    outline: Outline,
    is_scaled: Vec<bool>,
    /// Whether the level is a sum of which the factor multiplies only part.
    is_split: bool,
}

impl Conditioned {
    /// The trigger less the strike is `moving` times a power of the factor, less `fixed`. This sets
    /// the two and gives the power.
    fn split(&self, seen: &Observations, moving: &mut Row, fixed: &mut Row) -> f64 {
        let (outline, level) = (&self.outline, seen.underlying());
        let scaled_weights =
            level.weights.iter().zip(&self.is_scaled).filter(|(_, is_scaled)| **is_scaled);
        let power = if level.combination == Combination::Geometric {
            scaled_weights.map(|(weight, _)| weight).sum()
        } else {
            1.0
        };
        let is_future = |&(date, _): &(usize, f64)| seen.times()[date] > 0.0;
        if outline.is_log {
            outline.fill_trigger(seen, moving);
            fixed.fill(outline.strike);
            return power
                * outline.terms().filter(is_future).map(|(_, weight)| weight).sum::<f64>();
        }
        moving.fill(0.0);
        fixed.fill(outline.strike - outline.offset);
        for term @ (date, weight) in outline.terms() {
            let mut add = |is_moving, weight: f64, row| {
                if is_moving {
                    moving.add_scaled(weight, row)
                } else {
                    fixed.add_scaled(-weight, row)
                }
            };
            if self.is_split && is_future(&term) {
                let parts = seen.prices(date).iter().zip(&level.weights).zip(&self.is_scaled);
                parts
                    .for_each(|((price, share), &is_scaled)| add(is_scaled, weight * share, price));
            } else {
                add(is_future(&term), weight, &seen.levels()[date]);
            }
        }
        power
    }
}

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
        let power = self.split(seen, moving, fixed);
        let (variance, sign, discount) = (
            &seen.final_state()[seen.layout().state_rows - 1],
            self.outline.sign,
            seen.final_discount(),
        );
        each_path!(|p| moving[p] *= exp(0.5 * power * power * variance[p]));
        // A negative multiple of the factor makes a call of a put, and a put of a call.
        let (power, turn) = (power.abs(), |moving: f64| select(moving < 0.0, -1.0, 1.0));
        match self.outline.profile {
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
