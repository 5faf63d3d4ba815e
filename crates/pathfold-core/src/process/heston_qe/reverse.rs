//! The adjoint of the QE step.
//!
//! A path is discontinuous where the scheme switches between its quadratic and exponential branches. The adjoint
//! ignores this: both branches match the same two moments, so it is a discretization error that shrinks with the step.

use pathfold_kernels::math::{max, min, normal_cdf, normal_pdf, select};

use super::{HestonQe, Step};
use crate::each_path;
use crate::process::square_root::{Exponential, Quadratic};
use crate::process::{ReverseStep, Reversible};

/// The adjoints of: the log of the next variance's mean, the log of its variance, xi, the loading, and the normal.
type Slopes = [f64; 5];

/// `x / size`, or 0 if `size` vanishes, as it does where the variance is stuck at 0.
#[inline(always)]
fn over(x: f64, size: f64) -> f64 {
    select(size > 1e-90, x / size, 0.0)
}

impl Step {
    /// The adjoint of the quadratic branch, given those of the next variance (`by_next`) and the log-return (`by_move`).
    #[inline(always)]
    fn quadratic_slopes(&self, value: f64, z: f64, by_next: f64, by_move: f64) -> Slopes {
        let (Quadratic { root, spread }, xi, loading) =
            (self.variance.quadratic(value), self.variance.xi, self.loading);
        let (linear, square) =
            (2.0 * loading * spread * root, 2.0 * loading * spread * spread * xi);
        let inverse_room = 1.0 / max(1.0 - square, 1e-300);
        let tilt = linear * inverse_room;
        let (by_linear, by_square) =
            (by_move * (z - tilt), 0.5 * by_move * (z * z - inverse_room - tilt * tilt));
        let by_draw = 2.0 * (xi * spread).mul_add(z, root) * by_next;
        // `by_root` and `by_spread` are derivatives with respect to ln(root^2) and ln(spread^2).
        let by_root = 0.5 * (by_draw * root + by_linear * linear);
        let by_spread = 0.5 * (by_draw * xi * spread * z + by_linear * linear) + by_square * square;

        let relative = self.variance.moments(value).1;
        let psi = min(xi * xi * relative, 1.5);
        let share = (1.0 - 0.5 * psi).sqrt();
        let by_psi =
            (by_spread * share - by_root * (1.0 + share)) / (4.0 * share * share * (1.0 + share));
        [
            by_root - by_spread - 2.0 * by_psi * psi,
            by_spread + by_psi * psi,
            spread * (by_draw * z + 2.0 * by_square * loading * spread)
                + 2.0 * by_psi * xi * relative,
            2.0 * spread * (by_linear * root + by_square * spread * xi),
            by_move * square.mul_add(z, linear) + by_draw * xi * spread,
        ]
    }

    #[inline(always)]
    fn exponential_slopes(
        &self,
        value: f64,
        z: f64,
        next: f64,
        by_next: f64,
        by_move: f64,
    ) -> Slopes {
        let (Exponential { chance, size }, xi) =
            (self.variance.exponential(value), self.variance.xi);
        let (mean, slope, psi) = (chance * size, self.loading / xi, 2.0 / chance - 1.0);
        let growth = 1.0 / (1.0 - slope * size);
        let by_correction = -by_move * mean * growth / (1.0 + slope * mean * growth);
        let by_next = select(next > 0.0, by_move.mul_add(slope, by_next), 0.0);
        let by_slope = by_move * next + by_correction * growth;
        let by_log_size = by_next * next + by_correction * slope * slope * size * growth;
        let by_log_psi = 0.5 * chance * psi * (by_log_size - by_next * size);
        [
            by_correction * slope + by_log_size - 2.0 * by_log_psi,
            by_log_psi,
            (2.0 * by_log_psi - by_slope * slope) / xi,
            by_slope / xi,
            by_next * size * normal_pdf(z) / max(normal_cdf(-z), 1e-300),
        ]
    }
}

impl Reversible for HestonQe {
    /// The last coefficient is asin(rho), the angle that rotates the two normals. It matters only with other assets.
    fn coefficients(&self, step: usize) -> Vec<f64> {
        let Step { variance: law, growth, loading, own_share, .. } = self.steps[step];
        let angle = if self.is_alone { 0.0 } else { libm::asin(self.process.rho) };
        let pairs = [law.mean, law.variance, law.integral].map(<[f64; 2]>::from);
        [pairs.as_flattened(), &[law.xi, loading, own_share, growth, angle]].concat()
    }

    fn reverse_step(&self, step: usize, rows: ReverseStep) {
        let ([shared, own], [variance, _], [next, accrued]) =
            (rows.noise, rows.state, rows.state_after)
        else {
            unreachable!("it has these rows")
        };
        let ([by_variance, _], [by_shared, by_own]) = (rows.by_state, rows.by_noise) else {
            unreachable!("it has these rows")
        };
        let [
            by_mean,
            by_mean_slope,
            by_spread,
            by_spread_slope,
            by_accrued,
            by_end_weight,
            by_xi,
            by_loading,
            by_own_share,
            by_growth,
            by_angle,
        ] = rows.by_coefficients
        else {
            unreachable!("it has these coefficients")
        };
        let (step, by_price) = (self.steps[step], &*rows.by_price);
        let (law, own_share) = (step.variance, step.own_share);

        by_growth.clone_from(by_price);
        each_path!(|p| {
            let deviation = (own_share * accrued[p]).sqrt();
            let by_own_variance = 0.5 * by_price[p] * (over(own[p], deviation) - 1.0);
            (by_accrued[p], by_own_share[p]) =
                (by_own_variance * own_share, by_own_variance * accrued[p]);
            by_own[p] = by_price[p] * deviation
        });
        if let Some(by_deviation) = rows.by_deviation {
            each_path!(|p| by_accrued[p] += 0.5 * over(by_deviation[p], accrued[p].sqrt()));
        }
        by_variance.add_scaled(law.integral.1, by_accrued);
        each_path!(|p| {
            [by_mean[p], by_spread[p], by_xi[p], by_loading[p], by_shared[p]] =
                step.quadratic_slopes(variance[p], shared[p], by_variance[p], by_price[p])
        });
        if law.is_any_exponential(variance) {
            each_path!(|p| {
                let slopes = step.exponential_slopes(
                    variance[p],
                    shared[p],
                    next[p],
                    by_variance[p],
                    by_price[p],
                );
                let is_taken = law.is_exponential(variance[p]);
                by_mean[p] = select(is_taken, slopes[0], by_mean[p]);
                by_spread[p] = select(is_taken, slopes[1], by_spread[p]);
                by_xi[p] = select(is_taken, slopes[2], by_xi[p]);
                by_loading[p] = select(is_taken, slopes[3], by_loading[p]);
                by_shared[p] = select(is_taken, slopes[4], by_shared[p])
            });
        }
        each_path!(|p| {
            let value = variance[p];
            by_mean[p] = over(by_mean[p], value.mul_add(law.mean.1, law.mean.0));
            by_spread[p] = over(by_spread[p], value.mul_add(law.variance.1, law.variance.0));
            (by_mean_slope[p], by_spread_slope[p]) = (by_mean[p] * value, by_spread[p] * value);
            by_variance[p] = by_mean[p] * law.mean.1
                + by_spread[p] * law.variance.1
                + by_accrued[p] * law.integral.1
        });
        each_path!(|p| {
            by_end_weight[p] = by_accrued[p] * (variance[p] + next[p]);
            by_angle[p] = by_shared[p] * own[p] - by_own[p] * shared[p]
        });
    }
}
