//! Smoothing a digital over the last fine step, so that fine and coarse paths that end either side
//! of the strike differ by little. Neither integrating nor splitting changes a level's mean.

use pathfold_kernels::math::{normal_cdf, select};

use crate::contract::{AveragePayoff, PayoffShape};
use crate::model::Layout;
use crate::path::{Composite, LOG_OF_ZERO};
use crate::process::Coordinate;
use crate::{Row, each_path};

#[derive(Debug, Clone, Copy)]
pub enum LastStep {
    /// No smoothing: the last step is taken once.
    Plain,
    /// For one asset: the payoff is integrated analytically over the last step's price normal.
    Integrated { threshold: f64, sign: f64, paid: f64 },
    /// For several assets: the payoff is averaged over this many independent last steps.
    Split(usize),
}

impl LastStep {
    /// The values of the price normal at which the last step is evaluated for [`fill_chance_above`].
    pub const PROBES: [f64; 3] = [-1.0, 0.0, 1.0];

    pub fn new(
        payoff: Option<&AveragePayoff>,
        level: &Composite,
        layout: &Layout,
        discount: f64,
        steps: usize,
    ) -> Self {
        let Some(&AveragePayoff {
            profile: PayoffShape::Step(cash),
            strike,
            sign,
            is_exact: true,
            ..
        }) = payoff
        else {
            return Self::Plain;
        };
        let Some((today, [1.0])) =
            level.as_product().filter(|&(today, _)| today > 0.0 || layout.spots == [today])
        else {
            // Splitting sqrt(steps) ways keeps the variance low at little extra cost.
            return Self::Split(steps.isqrt());
        };
        let threshold = match layout.coordinates[0] {
            Coordinate::Price => strike / level.weights[0],
            Coordinate::LogReturn => libm::log((strike / today).max(0.0)).max(LOG_OF_ZERO),
        };
        Self::Integrated { threshold, sign, paid: cash * discount }
    }
}

/// P(q(Z) > threshold) for a standard normal Z, given the quadratic q at `LastStep::PROBES`. Under
/// every scheme, an asset's state after a step is at most quadratic in its price normal.
pub fn fill_chance_above([low, middle, high]: &[Row; 3], threshold: f64, out: &mut Row) {
    each_path!(|p| {
        let (constant, slope, bend) =
            (middle[p] - threshold, 0.5 * (high[p] - low[p]), 0.5 * (high[p] + low[p]) - middle[p]);
        let discriminant = slope * slope - 4.0 * bend * constant;
        let pivot = -0.5 * (slope + discriminant.abs().sqrt().copysign(slope));
        let between = (normal_cdf(constant / pivot) - normal_cdf(pivot / bend)).abs();
        out[p] = select(
            discriminant <= 0.0,
            f64::from(constant > 0.0),
            select(bend >= 0.0, 1.0 - between, between),
        )
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    type Curve = fn(f64) -> f64;

    #[test]
    fn chances_of_lines_and_parabolas() {
        let (one, outside) = (normal_cdf(1.0), normal_cdf(-1.0) + normal_cdf(-2.0));
        let cases: [(Curve, f64); 6] = [
            (|z| z + 1.0, one),
            (|z| 2.0 - 2.0 * z, one),
            (|z| (z - 1.0) * (z + 2.0), outside),
            (|z| (1.0 - z) * (z + 2.0), 1.0 - outside),
            (|z| z * z + 1.0, 1.0),
            (|_| -1.0, 0.0),
        ];
        for (f, chance) in cases {
            let mut out = Row::ZERO;
            fill_chance_above(&LastStep::PROBES.map(|z| Row::splat(f(z))), 0.0, &mut out);
            assert!((out[0] - chance).abs() < 1e-15);
        }
    }
}
