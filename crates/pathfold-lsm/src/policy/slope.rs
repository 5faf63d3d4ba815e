//! The slope of a fitted value, used as a hedge ratio. An error in it adds variance, but no bias.

use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{max, min, polynomial};

use super::Strategy;
use crate::basis::{MOST_POWERS, Scale};

/// The derivative, with respect to the exercise value, of an event's fitted continuation value less any European value.
#[derive(Clone, Copy)]
pub struct FittedSlope {
    scale: Scale,
    powers: [f64; MOST_POWERS],
    derivative: [f64; MOST_POWERS - 1],
    damping: f64,
    /// The slope of the regression's baseline: 1 for the exercise value, or 0 for the separately hedged European value.
    base: f64,
    /// The slope's exponential decay rate out of the money, where nothing is fitted.
    decay: f64,
}

impl FittedSlope {
    /// `None` unless the rule is a polynomial in the exercise value alone.
    pub fn new(strategy: &Strategy, event: usize, is_unbounded: bool) -> Option<Self> {
        let rule = &strategy.rules[event];
        (strategy.regressors.is_few_powers() && !rule.coefficients.is_empty()).then_some(())?;
        let powers = std::array::from_fn(|k| rule.coefficients.get(k).copied().unwrap_or(0.0));
        let mut slope = Self {
            scale: rule.scales[0],
            powers,
            derivative: std::array::from_fn(|k| (k + 1) as f64 * powers[k + 1]),
            damping: strategy.damping(event, is_unbounded),
            base: f64::from(rule.laws.is_empty()),
            decay: 0.0,
        };
        let (value, rise) = slope.in_the_money(0.0);
        let least = strategy.remaining_deviation(event).recip();
        slope.decay =
            if value > 0.0 { (rise / value).max(least) } else { f64::INFINITY }.min(1e100);
        Some(slope)
    }

    /// The fitted polynomial, and the slope clamped between 0 and 1, at an exercise value x >= 0.
    #[inline(always)]
    fn in_the_money(&self, x: f64) -> (f64, f64) {
        let ((mapped, stretch), undamping) =
            (self.scale.with_slope(x), x.mul_add(self.damping, 1.0));
        let (fit, rise) = (polynomial(mapped, &self.powers), polynomial(mapped, &self.derivative));
        let slope = (rise * stretch).mul_add(undamping, fit.mul_add(self.damping, self.base));
        (fit, min(max(slope, 0.0), 1.0))
    }

    pub fn fill(self, exercise_value: &Row, out: &mut Row) {
        each_path!(|p| {
            let x = exercise_value[p];
            // (1 + y/4)^-4 is close enough to exp(-y), and cheaper.
            let fall = min(x, 0.0).mul_add(-0.25 * self.decay, 1.0);
            out[p] = self.in_the_money(max(x, 0.0)).1 / ((fall * fall) * (fall * fall))
        });
    }
}
