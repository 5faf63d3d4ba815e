//! Quantiles of Student's t. Library versions call the platform's `exp` and `ln`, which would make
//! the last bits of a confidence interval depend on the platform.

use std::f64::consts::FRAC_PI_2;

use pathfold_kernels::math::normal_quantile;

/// The half-width, in standard errors, of a two-sided `confidence` interval with this many degrees of `freedom`.
pub fn interval_multiplier(confidence: f64, freedom: u64) -> f64 {
    let z = -normal_quantile(0.5 * (1.0 - confidence));
    let (nu, square) = (freedom as f64, z * z);
    // Abramowitz and Stegun, 26.7.5.
    let first = (square + 1.0) / 4.0;
    let second = ((5.0 * square + 16.0) * square + 3.0) / 96.0;
    if freedom > 1_000 {
        return z * (1.0 + (first + second / nu) / nu);
    }
    // With t = sqrt(nu) tan(angle), the angle has density proportional to cos^(nu - 1). Its
    // integral is concave, so Newton's method climbs to the root from any start below it.
    let target = confidence * cosine_integral(FRAC_PI_2, freedom - 1).0;
    let mut angle = libm::atan(z * (1.0 + first / nu) / nu.sqrt());
    for _ in 0..100 {
        let (integral, density) = cosine_integral(angle, freedom - 1);
        let step = (target - integral) / density;
        angle += step;
        if step < 1e-7 * (FRAC_PI_2 - angle) {
            break;
        }
    }
    nu.sqrt() * libm::tan(angle)
}

/// The integral of cos^power from 0 to `angle`, and the integrand there.
fn cosine_integral(angle: f64, power: u64) -> (f64, f64) {
    let (sine, cosine) = libm::sincos(angle);
    let (mut integral, mut integrand) =
        if power.is_multiple_of(2) { (angle, 1.0) } else { (sine, cosine) };
    for n in (2 + power % 2..=power).step_by(2) {
        let inverse = 1.0 / n as f64;
        integral = integrand * cosine * sine * inverse + (1.0 - inverse) * integral;
        integrand *= cosine * cosine;
    }
    (integral, integrand)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, StudentsT};

    use super::*;

    #[test]
    fn inverts_the_distribution_function() {
        for freedom in [1, 2, 3, 10, 28, 31, 255, 1_000, 1_001, 100_000] {
            let t = StudentsT::new(0.0, 1.0, freedom as f64).unwrap();
            for confidence in [0.01, 0.5, 0.95, 0.999, 1.0 - 1e-9] {
                let missed = 2.0 * t.cdf(-interval_multiplier(confidence, freedom));
                assert!((missed / (1.0 - confidence) - 1.0).abs() < 1e-3, "{freedom} {confidence}");
            }
        }
        assert!((interval_multiplier(0.95, 31) - 2.039513446).abs() < 1e-8);
    }
}
