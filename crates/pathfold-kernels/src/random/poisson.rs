//! Poisson counts from normals.

use crate::math::normal_quantile;
use crate::{Row, each_path};

/// Tail probabilities below this are dropped, being beyond any normal that the samplers draw.
const NEGLIGIBLE: f64 = 1e-16;

/// The inverse distribution function of a Poisson count, as thresholds on a standard normal.
///
/// Inversion makes the count monotone in one normal. Unlike rejection sampling, it works with Sobol points,
/// antithetic pairs and common random numbers.
pub struct Poisson {
    least: f64,
    thresholds: Vec<f64>,
}

impl Poisson {
    pub fn new(mean: f64) -> Self {
        let reach = 10.0 * mean.sqrt() + 25.0;
        let (first, mode, last) =
            ((mean - reach).max(0.0) as usize, mean as usize, (mean + reach) as usize);
        let mut weights = vec![1.0; last - first + 1];
        (mode..last)
            .for_each(|k| weights[k + 1 - first] = weights[k - first] * mean / (k + 1) as f64);
        (first..mode)
            .rev()
            .for_each(|k| weights[k - first] = weights[k + 1 - first] * (k + 1) as f64 / mean);

        // Each tail is summed from its own end, so that small probabilities keep their relative accuracy.
        let mut above = vec![0.0; weights.len()];
        (1..weights.len()).rev().for_each(|k| above[k - 1] = above[k] + weights[k]);
        let (total, mut below) = (above[0] + weights[0], 0.0);
        let mut counts = Self { least: first as f64, thresholds: Vec::new() };
        for (weight, above) in weights.iter().zip(above) {
            below += weight;
            match (below / total, above / total) {
                (..NEGLIGIBLE, _) => counts.least += 1.0,
                (_, ..NEGLIGIBLE) => break,
                (below @ ..0.5, _) => counts.thresholds.push(normal_quantile(below)),
                (_, above) => counts.thresholds.push(-normal_quantile(above)),
            }
        }
        counts
    }

    pub fn fill(&self, normals: &Row, counts: &mut Row) {
        counts.fill(self.least);
        for &threshold in &self.thresholds {
            each_path!(|p| counts[p] += f64::from(normals[p] > threshold));
        }
    }

    /// Inverts [`fill`](Self::fill): sets each normal to the largest that gives its path's count.
    pub fn fill_normals(&self, counts: &Row, normals: &mut Row) {
        for (normal, count) in normals.iter_mut().zip(counts.iter()) {
            *normal = self
                .thresholds
                .get((count - self.least) as usize)
                .map_or(f64::MAX, |&threshold| threshold);
        }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{self, DiscreteCDF};

    use super::*;
    use crate::math::normal_cdf;

    #[test]
    fn inverts_the_distribution_function() {
        let (mut normals, mut counts) = (Row::ZERO, Row::ZERO);
        normals.iter_mut().enumerate().for_each(|(p, z)| *z = (p as f64 - 127.5) / 20.0);
        for mean in [1e-7, 0.01, 1.0, 7.3, 900.0] {
            Poisson::new(mean).fill(&normals, &mut counts);
            let law = distribution::Poisson::new(mean).unwrap();
            for (&z, &count) in normals.iter().zip(counts.iter()) {
                let (count, u) = (count as u64, normal_cdf(z));
                assert!(
                    u <= law.cdf(count) && (count == 0 || u > law.cdf(count - 1)),
                    "{mean} {z}"
                );
            }
        }
        Poisson::new(0.0).fill(&normals, &mut counts);
        assert_eq!(counts, Row::ZERO);
    }
}
