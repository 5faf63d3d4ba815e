//! The square-root process dV = kappa (theta - V) dt + xi sqrt(V) dW, which is Heston's variance
//! and CIR's short rate, stepped by the quadratic-exponential (QE) scheme of Andersen (2008).
//!
//! The scheme matches the next value's mean and variance, and is never negative. Its formulas are
//! arranged here so that nothing is divided by xi.

use pathfold_kernels::math::{ln, max, min, normal_cdf, select};

use super::Scheme;
use crate::{Row, each_path, vectorized};

/// Andersen's critical psi = variance / mean^2. Above it, the next value has a mass at 0 and an exponential tail.
const SWITCH: f64 = 1.5;

/// The constants of one step.
#[derive(Debug, Clone, Copy)]
pub struct SquareRootStep {
    pub xi: f64,
    /// The next value's mean is `mean.0 + mean.1 * V`.
    pub mean: (f64, f64),
    /// The next value's variance is `xi^2 * (variance.0 + variance.1 * V)`.
    pub variance: (f64, f64),
    /// The integral over the step is `integral.0 + integral.1 * (V + next)`. These weights, which
    /// tend to the trapezoid's, make its mean exact however fast the process reverts.
    pub integral: (f64, f64),
}

/// The next value as (root + xi spread z)^2.
pub struct Quadratic {
    pub root: f64,
    pub spread: f64,
}

/// The next value as 0, or with probability `chance` an exponential with mean `size`.
pub struct Exponential {
    pub chance: f64,
    pub size: f64,
}

impl SquareRootStep {
    pub fn new(kappa: f64, theta: f64, xi: f64, length: f64) -> Self {
        let lost = -libm::expm1(-kappa * length);
        let reverting_time = if lost > 0.0 { lost / kappa } else { length };
        let end_weight = reverting_time / (2.0 - lost);
        Self {
            xi,
            mean: (theta * lost, 1.0 - lost),
            variance: (0.5 * theta * lost * reverting_time, (1.0 - lost) * reverting_time),
            integral: (theta * (length - 2.0 * end_weight).max(0.0), end_weight),
        }
    }

    /// An upper bound, over all V, on the next value's variance / (mean × xi^2).
    pub fn dispersion_bound(&self) -> f64 {
        self.integral.1 * (1.0 + self.mean.1)
    }

    /// The next value's mean, and psi / xi^2, where psi = variance / mean^2.
    #[inline(always)]
    pub fn moments(&self, value: f64) -> (f64, f64) {
        let mean = max(value.mul_add(self.mean.1, self.mean.0), 1e-100);
        (mean, value.mul_add(self.variance.1, self.variance.0) / (mean * mean))
    }

    #[inline(always)]
    pub fn is_exponential(&self, value: f64) -> bool {
        let mean = value.mul_add(self.mean.1, self.mean.0);
        self.xi * self.xi * value.mul_add(self.variance.1, self.variance.0) > SWITCH * mean * mean
    }

    /// Whether any path needs the exponential form, which costs more and is often not needed.
    pub fn is_any_exponential(self, values: &Row) -> bool {
        vectorized!(
            values.iter().map(|&value| u64::from(self.is_exponential(value))).sum::<u64>() > 0
        )
    }

    #[inline(always)]
    pub fn quadratic(&self, value: f64) -> Quadratic {
        let (mean, relative) = self.moments(value);
        let share = (1.0 - 0.5 * min(self.xi * self.xi * relative, SWITCH)).sqrt();
        Quadratic {
            root: (mean * share).sqrt(),
            spread: (0.5 * mean * relative / (1.0 + share)).sqrt(),
        }
    }

    #[inline(always)]
    pub fn exponential(&self, value: f64) -> Exponential {
        let (mean, relative) = self.moments(value);
        let odds = 0.5 * (self.xi * self.xi).mul_add(relative, 1.0);
        Exponential { chance: 1.0 / odds, size: mean * odds }
    }

    /// Draws each path's next value.
    pub fn advance(self, values: &Row, noise: &Row, next: &mut Row) {
        each_path!(|p| next[p] = self.quadratic(values[p]).draw(self.xi, noise[p]));
        if self.is_any_exponential(values) {
            each_path!(|p| next[p] = select(
                self.is_exponential(values[p]),
                self.exponential(values[p]).draw(noise[p]),
                next[p]
            ));
        }
    }
}

impl Quadratic {
    #[inline(always)]
    pub fn draw(&self, xi: f64, z: f64) -> f64 {
        let root = (xi * self.spread).mul_add(z, self.root);
        root * root
    }
}

impl Exponential {
    #[inline(always)]
    pub fn draw(&self, z: f64) -> f64 {
        self.size * max(ln(self.chance / max(normal_cdf(-z), 1e-300)), 0.0)
    }
}

/// How many QE steps keep the bias small. The bias grows with the mean reversion in a step, kappa
/// dt, and with the step's relative variance, xi^2 dt / V.
pub fn steps_wanted(kappa: f64, xi: f64, typical: f64, maturity: f64) -> f64 {
    let roughness = xi * xi / typical.max(1e-3);
    (maturity * (8.0 * kappa).max(0.5 * roughness).max(8.0)).max(32.0)
}

/// QE is of weak order 2, since away from 0 it also matches the third moment to leading order. Euler is of order 1.
pub fn weak_order(scheme: Scheme) -> f64 {
    if scheme == Scheme::Qe { 2.0 } else { 1.0 }
}
