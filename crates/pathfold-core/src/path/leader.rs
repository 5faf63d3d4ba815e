//! A best-of or worst-of level, found by comparing log-prices. This costs one exponential, not one per asset.

use pathfold_kernels::math::{fill_exp, max, min};

use super::{Combination, Composite};
use crate::model::Layout;
use crate::process::Coordinate;
use crate::{Row, each_path};

pub struct LeadingAsset {
    is_max: bool,
    today: f64,
    /// For each asset, ln(weight * spot / today's level). Exactly 0 for the asset that leads today.
    log_offsets: Vec<f64>,
}

impl LeadingAsset {
    /// `None` unless the level is a max or a min of positive multiples of prices that are kept in logs.
    pub fn of(level: &Composite, layout: &Layout) -> Option<Self> {
        let (today, terms) = (level.today(), level.weights.iter().zip(&layout.spots));
        (level.combination.is_rainbow(layout.assets()) && today > 0.0).then_some(())?;
        let log_offsets =
            Vec::from_iter(terms.map(|(weight, spot)| libm::log(weight * spot / today)));
        let is_in_logs = layout.coordinates.iter().all(|&each| each == Coordinate::LogReturn);
        (is_in_logs && log_offsets.iter().all(|offset| offset.is_finite())).then_some(Self {
            is_max: level.combination == Combination::Max,
            today,
            log_offsets,
        })
    }

    pub fn fill(&self, state: &[Row], out: &mut Row) {
        let mut lead = Row::splat(if self.is_max { f64::NEG_INFINITY } else { f64::INFINITY });
        for (row, &offset) in state.iter().zip(&self.log_offsets) {
            if self.is_max {
                each_path!(|p| lead[p] = max(row[p] + offset, lead[p]));
            } else {
                each_path!(|p| lead[p] = min(row[p] + offset, lead[p]));
            }
        }
        fill_exp([self.today, 0.0], &lead, out);
    }
}
