//! A best-of or worst-of level, found by comparing log-prices. This costs one exponential, not one per asset.

use pathfold_kernels::math::{max, min};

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

    /// `lead` is scratch.
    pub fn fill(&self, layout: &Layout, state: &[Row], lead: &mut Row, out: &mut Row) {
        let (offsets, state) = (&self.log_offsets[..], &state[..self.log_offsets.len()]);
        if self.is_max {
            fill_lead(offsets, state, lead, max);
        } else {
            fill_lead(offsets, state, lead, min);
        }
        layout.precision.fill_exp([self.today, 0.0], lead, out);
    }
}

/// Sets `lead` to the `better` of the offset rows, of which there are at least two. The first pass takes up to three.
#[inline(always)]
fn fill_lead(
    offsets: &[f64],
    rows: &[Row],
    lead: &mut Row,
    better: impl Fn(f64, f64) -> f64 + Copy,
) {
    let third = rows.len().min(3) - 1;
    let ([x, y, z], [a, b, c]) =
        ([0, 1, third].map(|k| &rows[k]), [0, 1, third].map(|k| offsets[k]));
    each_path!(|p| lead[p] = better(z[p] + c, better(y[p] + b, x[p] + a)));
    for (row, &offset) in rows.iter().zip(offsets).skip(3) {
        each_path!(|p| lead[p] = better(row[p] + offset, lead[p]));
    }
}
