//! Complex powers of the terminal price, as control variates.
//!
//! Their means come from the model's characteristic function. They do not depend on the payoff, but
//! a few of them nearly span any function of the terminal price. A scheme's bias in them matches
//! its bias in such a payoff, so they remove bias as well as variance.

use std::f64::consts::TAU;
use std::sync::Arc;

use pathfold_kernels::math::{exp, max, sin_cos_of_turns};

use crate::model::Dynamics;
use crate::path::{Observations, Schedule};
use crate::process::characteristic;
use crate::simulation::{ClaimPart, PathFunction};
use crate::{Row, each_path};

/// The imaginary parts of the exponents, times the standard deviation of the log-price. The real
/// parts are 1/2, for which the mean is finite under every model.
const FREQUENCIES: [f64; 4] = [0.5, 1.2, 2.2, 4.0];

/// A claim part whose rows are the controls, and their means. `None` if the model has no formula for the means.
pub fn power_controls(
    model: &Dynamics,
    time: f64,
    is_conditioned: bool,
) -> Option<(ClaimPart, Vec<f64>)> {
    let root = model.characteristic_exponent(time, 0.0)?.re;
    let deviation = Some((-8.0 * root).sqrt()).filter(|&deviation| deviation > 1e-6)?;
    let frequencies = FREQUENCIES.map(|frequency| frequency / deviation);
    let mut means = Vec::new();
    for frequency in frequencies {
        let mean = characteristic::exp(model.characteristic_exponent(time, frequency)?);
        means.extend([mean.re, mean.im]);
    }
    let powers = Powers { growth: model.asset(0).growth(0.0, time), frequencies, is_conditioned };
    let term = ClaimPart::function(Schedule::new([time]).of_state(), Arc::new(powers));
    means.iter().all(|mean| mean.is_finite()).then_some((term, means))
}

/// The real and imaginary parts of (price / forward)^(1/2 + i u) for each frequency u. Each row is of order 1.
struct Powers {
    growth: f64,
    frequencies: [f64; FREQUENCIES.len()],
    /// Whether the rows are conditional expectations over the lognormal factor that the paths omit.
    is_conditioned: bool,
}

impl PathFunction for Powers {
    fn rows(&self) -> usize {
        2 * FREQUENCIES.len()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], _: &mut [Row]) {
        let (state, growth) = (seen.state(0), self.growth);
        let variance = if self.is_conditioned { &state[state.len() - 1] } else { &Row::ZERO };
        let (mut root, log_return) = (Row::ZERO, &state[0]);
        each_path!(|p| root[p] = exp(variance[p].mul_add(0.125, 0.5 * (log_return[p] - growth))));
        for ([real, imaginary], frequency) in out.as_chunks_mut().0.iter_mut().zip(self.frequencies)
        {
            let (damping, speed) = (-0.5 * frequency * frequency, frequency / TAU);
            each_path!(|p| {
                let size = root[p] * exp(damping * variance[p]);
                let centre = variance[p].mul_add(0.5, max(log_return[p], -1e3) - growth);
                let (sine, cosine) = sin_cos_of_turns(speed * centre);
                (real[p], imaginary[p]) = (size * cosine, size * sine)
            });
        }
    }
}
