//! The choice between single and double precision.
//!
//! Double is taken wherever the standard error could come near what rounding to single leaves.

use super::Setup;
use crate::{Method, Precision, Sampler, Technique};

/// Bounds on the bias from single precision: from the normals, as a share of one path's standard deviation, and from
/// the exponentials, as a share of the prices. `benches/precision.rs` measures the bias.
const BIAS_FROM_NORMALS: f64 = 1e-7;
const BIAS_FROM_EXPONENTIALS: f64 = 1e-10;
/// An option struck z deviations out has an elasticity of about z / deviation, and no value beyond this z.
const FARTHEST_STRIKE: f64 = 40.0;

/// Pseudo-random paths beyond this number bring the standard error under 4e-6 of one path's deviation.
const MOST_SINGLE_PATHS: u64 = 1 << 36;
/// With so few normals in a path, evenly spread points can reach that accuracy on any payoff.
const FEW_NORMALS: usize = 8;
/// The least tolerance, and the least standard deviation at maturity, as shares of today's level.
const LEAST_TOLERANCE: f64 = 1e-6;
const LEAST_DEVIATION: f64 = 1e-3;

/// The precision of plain sampling, if the log-level's standard deviation at maturity is about `deviation`.
pub fn plain_precision(deviation: f64, method: &Method) -> Precision {
    let is_exacting =
        deviation < LEAST_DEVIATION || method.paths.is_some_and(|paths| paths > MOST_SINGLE_PATHS);
    if is_exacting { Precision::Double } else { Precision::Single }
}

impl Setup<'_> {
    pub(super) fn usual_precision(&self) -> Precision {
        let method = &self.job.method;
        let target = method.tolerance.or(method.multilevel.map(|settings| settings.rmse));
        let is_exacting = self.is_certain()
            || target.is_some_and(|error| error < LEAST_TOLERANCE * self.level_today().abs())
            || !is_plain(method) && self.converges_fast();
        if is_exacting { Precision::Double } else { plain_precision(self.deviation(), method) }
    }

    /// Whether evenly spread points or a control variate may leave next to no error. Time steps, exercise
    /// decisions and a payoff's jumps in many dimensions each prevent that.
    fn converges_fast(&self) -> bool {
        let is_rough = !self.time_steps.is_exact()
            || self.contract.choices().is_some()
            || self.contract.may_jump() && !self.average().is_exact;
        !is_rough || self.grid.steps() * self.model.assets() <= FEW_NORMALS
    }

    /// A bound on the bias that rounding leaves in a price, given the variance of one path's value.
    pub fn rounding_bias(&self, price: f64, variance: f64) -> f64 {
        if self.model.precision != Precision::Single {
            return 0.0;
        }
        // A price is a difference of amounts that may be far larger, as a call's is. Only paths that pay count.
        let (spread, deviation) = (variance.sqrt(), self.deviation().clamp(1e-12, 1.0));
        let amounts = match self.average().is_exact {
            true => {
                self.level_today().abs().min(FARTHEST_STRIKE * (price.abs() + spread) / deviation)
            }
            false => spread / deviation,
        };
        BIAS_FROM_NORMALS * spread + BIAS_FROM_EXPONENTIALS * amounts.max(price.abs())
    }
}

/// Whether the method samples at random, with no technique that can cancel nearly all of the variance.
fn is_plain(method: &Method) -> bool {
    method.sampler == Some(Sampler::Pseudo)
        && [Technique::Control, Technique::Conditioning]
            .into_iter()
            .all(|technique| method.asks_for(technique) == Some(false))
}
