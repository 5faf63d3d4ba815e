//! The boundary term of a payoff that has a jump or a kink at its strike.
//!
//! The derivative of the probability of ending beyond the strike is the average's density at the strike, times the
//! average's derivative there (Lyuu and Teng, 2011). Both are conditional on all but one normal, which scales some
//! assets from the first date on. The path is shifted along that normal onto the strike.

use pathfold_kernels::linalg::dot;
use pathfold_kernels::math::{exp, ln, normal_pdf, select};

use super::periods::Periods;
use crate::market::InverseCorrelation;
use crate::path::Observations;
use crate::technique::Split;
use crate::{Row, each_path};

pub struct Crossing {
    pub split: Split,
    /// The inverse covariance times the indicator of the scaled assets: each score's slope in their common shift.
    pub score_slopes: Vec<f64>,
    /// The conditional inverse (inverse variance) of the common shift.
    inverse: f64,
}

/// Where each path meets the strike.
pub struct AtStrike {
    /// The shift in the scaled assets' log-returns that puts the average on the strike.
    pub shift: Row,
    /// The factor by which the shift multiplies the moving part of the average.
    pub growth: Row,
    /// The conditional density of the average at the strike.
    pub density: Row,
}

impl Crossing {
    pub fn new(split: Split, periods: &Periods, inverse: &InverseCorrelation) -> Self {
        let ones: Vec<f64> =
            split.is_scaled.iter().map(|&is_scaled| f64::from(is_scaled)).collect();
        let slope = |i| {
            ones.iter()
                .enumerate()
                .map(|(j, one)| one * inverse.entry(periods.on(periods.first), i, j))
                .sum()
        };
        let score_slopes: Vec<f64> = (0..ones.len()).map(slope).collect();
        Self { inverse: dot(&ones, &score_slopes), split, score_slopes }
    }

    /// Finds where each path meets the strike. `scores` are the first period's, from `InverseCorrelation::fill_scores`.
    pub fn meet(&self, seen: &Observations, scores: &[Row]) -> AtStrike {
        let (mut moving, mut fixed, mut drawn) = (Row::ZERO, Row::ZERO, Row::ZERO);
        let (power, root) = (self.split.fill(seen, &mut moving, &mut fixed), self.inverse.sqrt());
        let scaled = scores.iter().zip(&self.split.is_scaled).filter(|(_, is_scaled)| **is_scaled);
        drawn.set_weighted_sum(scaled.map(|(score, _)| (1.0 / root, score)));
        let (mut shift, mut growth, mut density) = (Row::ZERO, Row::ZERO, Row::ZERO);
        each_path!(|p| {
            let log_growth = ln(fixed[p] / moving[p]);
            let does_meet = log_growth.abs() < 200.0;
            shift[p] = select(does_meet, log_growth / power, 0.0);
            growth[p] = exp(power * shift[p]);
            density[p] = select(
                does_meet,
                root * normal_pdf(root.mul_add(shift[p], drawn[p])) / (power * fixed[p]).abs(),
                0.0,
            )
        });
        AtStrike { shift, growth, density }
    }
}
