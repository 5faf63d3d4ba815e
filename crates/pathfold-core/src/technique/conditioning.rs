//! Conditional Monte Carlo: integrating one Gaussian direction in closed form.
//!
//! Up to the first future fixing, the paths omit one normal, which multiplies some assets' prices
//! by a common lognormal factor. Given everything else, the payoff is an option on that factor, and
//! Black's formula gives its mean. For Heston this is conditioning on the variance path.

use std::sync::Arc;

use pathfold_kernels::math::{exp, fill_black, normal_cdf, score, select};

use super::Split;
use crate::contract::{AveragePayoff, PayoffShape};
use crate::model::{Conditioning, Stepper};
use crate::path::{Composite, Observations, Schedule};
use crate::process::Grid;
use crate::simulation::{ClaimPart, PathFunction};
use crate::{Row, each_path};

/// The normal to integrate for a payoff, if the model has one.
pub fn find_conditioning(
    stepper: &dyn Stepper,
    grid: &Grid,
    schedule: &Schedule,
    payoff: &AveragePayoff,
) -> Option<Conditioning> {
    let composite = Composite::new(schedule.underlying(), &stepper.layout().spots);
    let Split { is_scaled, .. } = Split::new(&composite, payoff.clone());
    let times = schedule.times_on(grid);
    let first_date = payoff.terms().map(|(date, _)| times[date]).find(|&time| time > 0.0)?;
    let steps = grid.position(first_date);
    stepper.scaling(steps, &is_scaled).map(|_| Conditioning { is_scaled, steps, has_strata: false })
}

/// A claim part for the payoff or, with conditioning, for its expectation over the lognormal factor.
pub fn average_part(
    schedule: &Schedule,
    payoff: AveragePayoff,
    conditioning: Option<&Conditioning>,
) -> ClaimPart {
    let schedule = schedule.clone().for_the_level();
    let Some(Conditioning { is_scaled, .. }) = conditioning else {
        return ClaimPart::function(schedule, Arc::new(payoff));
    };
    let split = Split::by(is_scaled.clone(), schedule.underlying().combination(), payoff);
    let schedule = if split.needs_prices { schedule.with_prices() } else { schedule };
    ClaimPart::function(schedule, Arc::new(Conditioned(split)))
}

/// A payoff's conditional expectation, given everything but the lognormal factor.
struct Conditioned(Split);

impl PathFunction for Conditioned {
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
            self.0.payoff.sign,
            seen.final_discount(),
        );
        each_path!(|p| moving[p] *= exp(0.5 * power * power * variance[p]));
        // A negative multiple of the factor turns a call into a put, and a put into a call.
        let (power, turn) = (power.abs(), |moving: f64| select(moving < 0.0, -1.0, 1.0));
        match self.0.payoff.profile {
            PayoffShape::Line => each_path!(|p| out[p] = discount * sign * (moving[p] - fixed[p])),
            PayoffShape::Ramp => {
                let mut deviation = Row::ZERO;
                each_path!(|p| deviation[p] = power * variance[p].sqrt());
                fill_black(out, |p| {
                    let turn = turn(moving[p]);
                    [moving[p].abs(), turn * fixed[p], deviation[p], turn * sign]
                });
                out.scale(discount);
            }
            PayoffShape::Step(cash) => each_path!(|p| {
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
