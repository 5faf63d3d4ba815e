//! A cash dividend in Dupire's forward equation.
//!
//! A price is floored at 0, so a path below the dividend pays only part of it. That would lift the mean
//! price above the forward that the quotes assume, and calls and puts could not both be matched. So just
//! before the dividend every price is scaled by one common factor, the "trim", which preserves the forward.
//!
//! With prices over their forwards, x becomes max(r x - d, 0), and a call's value C(k) becomes
//! r C((k + d) / r). The mean stays 1 if r = (1 + d) / (1 + P(d / r)), where P is a put's value.

use pathfold_kernels::math::ln;

use super::forward::{LANES, Mesh};

/// Fixed-point iterations for r. Each multiplies the error by about the probability of a price below the dividend.
const ITERATIONS: usize = 12;

pub struct ExDividend {
    /// d in the module's doc: the dividend over the forward after it.
    amount: f64,
    /// r in the module's doc.
    scale: f64,
    /// For each mesh node, the derivative of the ex-dividend call value with respect to r.
    by_scale: Vec<f64>,
}

impl ExDividend {
    /// Takes time values across a dividend. `ratio` is the cum-dividend forward over the ex-dividend forward.
    pub fn pay(mesh: &Mesh, ratio: f64, values: &mut Vec<[f64; 1]>) -> Self {
        let time_value = |strike: f64| mesh.interpolation(strike).time_value(values);
        let amount = ratio - 1.0;
        let scale = (0..ITERATIONS).fold(ratio, |scale, _| {
            let strike = amount / scale;
            ratio / (1.0 + time_value(strike) + (strike - 1.0).max(0.0))
        });
        let unpaid = ratio - scale;
        let after = Vec::from_iter(mesh.strikes.iter().map(|&strike| {
            // The intrinsic value before the dividend, less that after it.
            let intrinsic = -unpaid.min((1.0 - strike).max(0.0));
            [scale * time_value((strike + amount) / scale) + intrinsic]
        }));
        *values = after;

        let call = |node: usize| values[node][0] + (1.0 - mesh.strikes[node]).max(0.0);
        let by_scale = mesh.strikes.iter().enumerate().map(|(node, &strike)| {
            let (below, above) = (node.saturating_sub(1), (node + 1).min(values.len() - 1));
            let slope = (call(above) - call(below)) / (mesh.strikes[above] - mesh.strikes[below]);
            (call(node) - (strike + amount) * slope.clamp(-1.0, 0.0)) / scale
        });
        Self { amount, scale, by_scale: by_scale.collect() }
    }

    /// The log of the trim, r / (1 + d), which scales every price just before the dividend.
    pub fn log_trim(&self) -> f64 {
        ln(self.scale / (1.0 + self.amount))
    }

    /// Propagates the time values' derivatives across the dividend, and returns those of [`log_trim`](Self::log_trim).
    pub fn carry(&self, mesh: &Mesh, slopes: &mut Vec<[f64; LANES]>) -> [f64; LANES] {
        let Self { amount, scale, .. } = *self;
        let before = |strike: f64| mesh.interpolation((strike + amount) / scale).of(slopes);
        let trims = before(0.0).map(|slope| -slope / self.by_scale[0]);
        let after = mesh.strikes.iter().zip(&self.by_scale).map(|(&strike, by_scale)| {
            let own = before(strike);
            std::array::from_fn(|lane| scale * (own[lane] + by_scale * trims[lane]))
        });
        *slopes = after.collect();
        trims
    }
}
