//! The choice between single and double precision.
//!
//! Single precision moves a mean by under 1e-7 of one path's standard deviation, and by 1e-10 of the prices.
//! Double is taken wherever the standard error could come near that.

use super::Setup;
use crate::{Method, Precision, Sampler, Technique};

/// Pseudo-random paths beyond this number bring the standard error under 4e-6 of one path's deviation.
const MOST_SINGLE_PATHS: u64 = 1 << 36;
/// With so few normals in a path, evenly spread points can reach that accuracy on any payoff.
const FEW_NORMALS: usize = 8;
/// The least tolerance, and the least standard deviation at maturity, as shares of today's level.
const LEAST_TOLERANCE: f64 = 1e-6;
const LEAST_DEVIATION: f64 = 1e-3;

impl Setup<'_> {
    pub(super) fn usual_precision(&self) -> Precision {
        let method = &self.job.method;
        let target = method.tolerance.or(method.multilevel.map(|settings| settings.rmse));
        let is_exacting = self.deviation() < LEAST_DEVIATION
            || self.is_certain()
            || target.is_some_and(|error| error < LEAST_TOLERANCE * self.level_today().abs())
            || method.paths.is_some_and(|paths| paths > MOST_SINGLE_PATHS)
            // A difference over a bump of the user's own may be small enough to magnify rounding.
            || method.bumps.is_some()
            || !is_plain(method) && self.converges_fast();
        if is_exacting { Precision::Double } else { Precision::Single }
    }

    /// Whether evenly spread points or a control variate may leave next to no error. Time steps, exercise
    /// decisions and a payoff's jumps in many dimensions each prevent that.
    fn converges_fast(&self) -> bool {
        let is_rough = !self.time_steps.is_exact()
            || self.contract.choices().is_some()
            || self.contract.may_jump() && !self.average().is_exact;
        !is_rough || self.grid.steps() * self.model.assets() <= FEW_NORMALS
    }
}

/// Whether the method samples at random, with no technique that can cancel nearly all of the variance.
fn is_plain(method: &Method) -> bool {
    method.sampler == Some(Sampler::Pseudo)
        && [Technique::Control, Technique::Conditioning]
            .into_iter()
            .all(|technique| method.asks_for(technique) == Some(false))
}
