//! The underlying's level between grid times, modelled as a Brownian bridge.

use pathfold_kernels::linalg::RowMap;

use super::Composite;
use crate::Precision;
use crate::market::{Correlation, CorrelationRoot};
use crate::model::Layout;
use crate::process::Coordinate;
use crate::{Result, Row, each_path};

/// A finite stand-in for ln(0), so that distances in logs stay finite.
pub const LOG_OF_ZERO: f64 = -1e4;

/// The path as points joined by bridges.
#[derive(Clone, Copy)]
pub struct Bridges<'a> {
    /// Whether the points are logs of the level, rather than the level.
    pub is_log: bool,
    pub points: &'a [Row],
    /// For each step, the variance of the Brownian motion that is pinned to its ends.
    pub variances: &'a [Row],
    /// For each step, the slope of its variance in the level, measured from the midpoint of the
    /// step's ends. Zero unless the vol depends on the level.
    pub skews: &'a [f64],
    /// For each step, a standard normal, if the schedule asked for draws.
    pub draws: &'a [Row],
    pub precision: Precision,
}

impl<'a> Bridges<'a> {
    /// A step's start, its end and its variance.
    pub fn step(&self, step: usize) -> [&'a Row; 3] {
        [&self.points[step], &self.points[step + 1], &self.variances[step]]
    }

    /// Converts a level to the scale of the points: its log if `is_log`.
    pub fn point(&self, level: f64) -> f64 {
        if self.is_log { libm::log(level.max(0.0)).max(LOG_OF_ZERO) } else { level }
    }

    /// Turns points into levels.
    pub fn to_levels(self, row: &mut Row) {
        if self.is_log {
            each_path!(|p| row[p] = pathfold_kernels::math::exp(row[p]));
        }
    }
}

/// Computes the variance of the underlying's level over a step, from its assets' variances.
///
/// The result is exact for a product of powers of lognormal prices. For any other level, each
/// asset's share is frozen at the step's end.
pub struct LevelVariance {
    pub is_log: bool,
    /// Maps exposures x to y. With correlation matrix C, the variance x'Cx is x'y for `Matrix` and
    /// y'y for `SymmetricRoot`.
    mixing: Mixing,
}

enum Mixing {
    SymmetricRoot(CorrelationRoot),
    Matrix(RowMap),
}

impl LevelVariance {
    pub fn new(is_positive: bool, layout: &Layout, correlation: &Correlation) -> Result<Self> {
        let mixing = match correlation.root(layout.assets())? {
            CorrelationRoot::Dense(_) => {
                Mixing::Matrix(RowMap::new(&correlation.to_matrix(layout.assets())))
            }
            symmetric => Mixing::SymmetricRoot(symmetric),
        };
        Ok(Self { is_log: is_positive && !layout.coordinates.contains(&Coordinate::Price), mixing })
    }

    /// Whether [`fill`](Self::fill) reads its `prices`.
    pub fn needs_prices(&self, level: &Composite) -> bool {
        !self.is_log || level.needs_prices()
    }

    /// The variance over the step that led to `state`, from each asset's standard deviation over
    /// that step. Needs two rows of scratch per asset.
    pub fn fill(
        &self,
        layout: &Layout,
        fill_deviation: impl Fn(usize, &mut Row),
        level: &Composite,
        [state, prices]: [&[Row]; 2],
        scratch: &mut [Row],
        out: &mut Row,
    ) {
        let (exposures, spare) = scratch[..2 * layout.assets()].split_at_mut(layout.assets());
        exposures.iter_mut().enumerate().for_each(|(asset, row)| fill_deviation(asset, row));
        match level.as_product().filter(|_| self.is_log) {
            Some((_, powers)) => {
                exposures.iter_mut().zip(powers).for_each(|(row, &power)| row.scale(power))
            }
            None => {
                level.fill(layout, state, prices, out);
                level.fill_gradient(prices, out, spare);
                for (asset, row) in exposures.iter_mut().enumerate() {
                    let (slope, price) = (&spare[asset], &prices[asset]);
                    match (layout.coordinates[asset], self.is_log) {
                        (Coordinate::Price, _) => each_path!(|p| row[p] *= slope[p]),
                        (_, false) => each_path!(|p| row[p] *= slope[p] * price[p]),
                        (_, true) => each_path!(
                            |p| row[p] *= slope[p] * price[p] / (out[p] + f64::MIN_POSITIVE)
                        ),
                    }
                }
            }
        }
        let (left, right) = match &self.mixing {
            Mixing::SymmetricRoot(root) => (None, root.correlate(exposures, spare)),
            Mixing::Matrix(matrix) => {
                matrix.apply(exposures, spare);
                (Some(&*exposures), &*spare)
            }
        };
        out.fill(0.0);
        for (left, right) in left.unwrap_or(right).iter().zip(right) {
            each_path!(|p| out[p] = left[p].mul_add(right[p], out[p]));
        }
        each_path!(|p| out[p] = out[p].abs());
    }
}
