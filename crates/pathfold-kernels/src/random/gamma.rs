//! Gamma variates from normals.

use crate::math::{exp, max, min, normal_cdf, normal_pdf, polynomial};
use crate::{Row, each_path};

/// The table covers normals in `[-REACH, REACH]`, with `DENSITY` polynomial pieces per unit.
const REACH: f64 = 9.0;
const DENSITY: f64 = 16.0;
const PIECES: usize = (2.0 * REACH * DENSITY) as usize;
/// The floor on the shape. Below it the variate is practically always 0.
const LEAST_SHAPE: f64 = 1e-10;
/// The largest shape whose quantiles are solved for. Above it solving is slow, and the variate's cube root is normal
/// to a few millionths of a standard deviation (Wilson and Hilferty, 1931).
const MOST_SOLVED_SHAPE: f64 = 2e4;

/// The inverse distribution function of a gamma variate with scale 1, as a function of a standard
/// normal, for the reasons given at [`Poisson`](super::Poisson).
///
/// The variate's logarithm is smooth in the normal for every shape. Piecewise quintic Hermite interpolation, on the
/// value and two derivatives at each node, is accurate to about 1e-9.
pub struct Gamma {
    pieces: Vec<[f64; 6]>,
}

impl Gamma {
    pub fn new(shape: f64) -> Self {
        let law = LogGamma {
            shape: shape.max(LEAST_SHAPE),
            log_norm: libm::lgamma(shape.max(LEAST_SHAPE)),
        };
        // Newton's initial guess, from the first term of the lower tail's series, is below every node.
        let mut y = (libm::log(normal_cdf(-REACH)) + libm::lgamma(law.shape + 1.0)) / law.shape;
        let node = |index: usize| {
            let z = index as f64 / DENSITY - REACH;
            if shape > MOST_SOLVED_SHAPE {
                let (spread, slope) =
                    (1.0 / (3.0 * shape.sqrt()), 1.0 / (3.0 * shape.sqrt() * DENSITY));
                let root = 1.0 + spread * (z - spread);
                return [
                    libm::log(shape) + 3.0 * libm::log(root),
                    3.0 * slope / root,
                    -1.5 * slope * slope / (root * root),
                ];
            }
            y = law.quantile(z, y);
            let slope = normal_pdf(z) / libm::exp(law.log_density(y));
            let bend = slope * ((libm::exp(y) - law.shape) * slope - z);
            [y, slope / DENSITY, 0.5 * bend / (DENSITY * DENSITY)]
        };
        let nodes: Vec<[f64; 3]> = (0..=PIECES).map(node).collect();
        Self { pieces: nodes.windows(2).map(|ends| quintic(ends[0], ends[1])).collect() }
    }

    pub fn fill(&self, normals: &Row, out: &mut Row) {
        each_path!(|p| {
            let position = min(max((normals[p] + REACH) * DENSITY, 0.0), PIECES as f64 - 1e-9);
            let piece = position as u32;
            out[p] = polynomial(position - f64::from(piece), &self.pieces[piece as usize])
        });
        each_path!(|p| out[p] = exp(out[p]));
    }
}

/// The quintic on [0, 1] with these first three Taylor coefficients at its ends.
fn quintic([a, b, c]: [f64; 3], [value, slope, bend]: [f64; 3]) -> [f64; 6] {
    let (value, slope, bend) = (value - a - b - c, slope - b - 2.0 * c, bend - c);
    [
        a,
        b,
        c,
        10.0 * value - 4.0 * slope + bend,
        7.0 * slope - 15.0 * value - 2.0 * bend,
        6.0 * value - 3.0 * slope + bend,
    ]
}

/// The law of the logarithm of a gamma variate.
struct LogGamma {
    shape: f64,
    log_norm: f64,
}

impl LogGamma {
    fn log_density(&self, y: f64) -> f64 {
        self.shape * y - libm::exp(y) - self.log_norm
    }

    /// The quantile y with P(Y <= y) = N(z), starting from the guess `y`. The log of either tail probability is
    /// concave, so Newton's method converges from anywhere.
    fn quantile(&self, z: f64, mut y: f64) -> f64 {
        let (is_upper, target) = (z > 0.0, libm::log(normal_cdf(-z.abs())));
        let ceiling = libm::log(self.shape + 10.0 * self.shape.sqrt() + 60.0);
        for _ in 0..200 {
            let tail = self.log_tail(y, is_upper);
            let step = (target - tail) * libm::exp(tail - self.log_density(y));
            y = (if is_upper { y - step } else { y + step }).min(ceiling);
            if (target - tail).abs() < 1e-7 {
                break;
            }
        }
        y
    }

    /// The log of the upper or lower tail probability at y, by the series (DLMF 8.7.1) or the continued fraction
    /// (DLMF 8.9.2), whichever converges fast.
    fn log_tail(&self, y: f64, is_upper: bool) -> f64 {
        let (a, x) = (self.shape, libm::exp(y));
        let has_upper = x > a + 1.0;
        let ratio = if has_upper {
            let depth = 120 + (10.0 * a.sqrt()) as u32;
            let level = |rest: f64, n: u32| {
                x - a + f64::from(2 * n - 1) + f64::from(n) * (a - f64::from(n)) / rest
            };
            1.0 / (1..=depth).rev().fold(f64::INFINITY, level)
        } else {
            let (mut term, mut sum, mut n) = (1.0 / a, 0.0, a);
            while term > 1e-17 * sum {
                (sum, n) = (sum + term, n + 1.0);
                term *= x / n;
            }
            sum
        };
        let tail = self.log_density(y) + libm::log(ratio);
        if has_upper == is_upper { tail } else { libm::log(-libm::expm1(tail)) }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{self, ContinuousCDF};

    use super::*;

    #[test]
    fn inverts_the_distribution_function() {
        let (mut normals, mut variates) = (Row::ZERO, Row::ZERO);
        normals.iter_mut().enumerate().for_each(|(p, z)| *z = (p as f64 - 127.3) / 19.0);
        for shape in [1e-4, 0.01, 0.5, 1.0, 20.0, 5_000.0] {
            Gamma::new(shape).fill(&normals, &mut variates);
            let law = distribution::Gamma::new(shape, 1.0).unwrap();
            for (&z, &x) in normals.iter().zip(variates.iter()).filter(|(_, x)| **x > 1e-14) {
                let tail = if z > 0.0 { law.sf(x) } else { law.cdf(x) };
                assert!((tail / normal_cdf(-z.abs()) - 1.0).abs() < 1e-7, "{shape} {z}: {x}");
            }
        }
    }

    #[test]
    fn has_the_right_mean_at_extreme_shapes() {
        let (mut normals, mut variates) = (Row::ZERO, Row::ZERO);
        normals.iter_mut().enumerate().for_each(|(p, z)| *z = (p as f64 - 127.5) / 14.5);
        for shape in [1e-8, 1e-3, 3e4, 1e9] {
            Gamma::new(shape).fill(&normals, &mut variates);
            let mean: f64 =
                normals.iter().zip(variates.iter()).map(|(&z, x)| x * normal_pdf(z) / 14.5).sum();
            assert!((mean / shape - 1.0).abs() < 1e-5, "{shape}: {mean}");
        }
    }
}
