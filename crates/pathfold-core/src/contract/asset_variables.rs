//! The per-asset regression variables for an exercise decision, besides the underlying's level.

use std::iter::repeat_n;

use pathfold_kernels::math::{max, min};

use super::BasisTerms::{self, Major, Minor};
use crate::path::{Combination, Observations, Underlying};
use crate::{Row, each_path};

const MOST_RUNNERS_UP: usize = 4;
/// Beyond this many assets, no single one is informative enough to be a regressor. Stored policies
/// depend on this number, as on everything that decides the variables.
const MOST_REGRESSED_ASSETS: usize = 64;

/// For a basket, the variables are the asset prices. For a max or a min, they are gaps to the leading
/// asset: those of the next few in rank order, and then each asset's own.
#[derive(Clone, Copy)]
pub struct AssetVariables {
    runners_up: usize,
    per_asset: usize,
}

impl AssetVariables {
    pub fn new(underlying: &Underlying, assets: usize) -> Self {
        let combination = underlying.combination();
        let is_level_enough = assets == 1 || combination == Combination::Geometric;
        Self {
            runners_up: if combination.is_rainbow(assets) {
                MOST_RUNNERS_UP.min(assets - 1)
            } else {
                0
            },
            per_asset: if is_level_enough || assets > MOST_REGRESSED_ASSETS { 0 } else { assets },
        }
    }

    pub fn rows(self) -> usize {
        self.runners_up + self.per_asset
    }

    pub fn are_gaps(self) -> bool {
        self.runners_up > 0
    }

    pub fn basis_terms(self) -> impl Iterator<Item = BasisTerms> {
        let ranked = [Major(1), Major(2), Minor(2), Minor(2)].into_iter().take(self.runners_up);
        ranked.chain(repeat_n(Minor(if self.per_asset <= 10 { 3 } else { 1 }), self.per_asset))
    }

    /// Fills `level` with the underlying's level on a date, and `rows` with the asset variables.
    pub fn fill(self, seen: &Observations, date: usize, level: &mut Row, rows: &mut [Row]) {
        let composite = seen.underlying();
        let prices = if composite.needs_prices() { seen.prices(date) } else { &[] };
        composite.fill(seen.layout(), seen.state(date), prices, level);
        let (ranked, per_asset) = rows.split_at_mut(self.runners_up);
        if self.are_gaps() {
            fill_gaps(level, &composite.weights, prices, ranked, per_asset);
        } else {
            per_asset.clone_from_slice(&prices[..self.per_asset]);
        }
    }

    /// The basis terms of a model's hidden state, such as a variance. Several major variables would swell the basis.
    pub fn of_hidden(count: usize) -> impl Iterator<Item = BasisTerms> {
        repeat_n(if count == 1 { Major(1) } else { Minor(2) }, count)
    }

    pub fn fill_hidden(seen: &Observations, date: usize, rows: &mut [Row]) {
        for (row, &index) in rows.iter_mut().zip(&seen.layout().hidden) {
            row.clone_from(&seen.state(date)[index]);
        }
    }
}

/// Fills `per_asset` with each asset's gap to the leader, and `ranked` with the smallest gaps after the leader's own 0.
fn fill_gaps(
    leader: &Row,
    weights: &[f64],
    prices: &[Row],
    ranked: &mut [Row],
    per_asset: &mut [Row],
) {
    let (mut nearest, mut gap) = (Row::splat(f64::INFINITY), Row::ZERO);
    ranked.iter_mut().for_each(|row| row.fill(f64::INFINITY));
    for (asset, (&weight, price)) in weights.iter().zip(prices).enumerate() {
        each_path!(|p| gap[p] = (weight * price[p] - leader[p]).abs());
        if let Some(row) = per_asset.get_mut(asset) {
            row.clone_from(&gap);
        }
        for place in std::iter::once(&mut nearest).chain(&mut *ranked) {
            each_path!(|p| (place[p], gap[p]) = (min(gap[p], place[p]), max(gap[p], place[p])));
        }
    }
}

#[cfg(test)]
mod tests {
    use pathfold_kernels::row::rows;

    use super::*;

    #[test]
    fn gaps_come_sorted_and_by_asset() {
        let prices = [4.0, 9.0, 1.0, 7.0].map(Row::splat);
        let (mut ranked, mut per_asset) = (rows(2), rows(4));
        fill_gaps(&Row::splat(9.0), &[1.0; 4], &prices, &mut ranked, &mut per_asset);
        assert_eq!(ranked, [2.0, 5.0].map(Row::splat));
        assert_eq!(per_asset, [5.0, 0.0, 8.0, 2.0].map(Row::splat));
    }
}
