//! What the regression sees of a model's state.

use pathfold_core::math::{max, min};
use pathfold_core::model::Layout;
use pathfold_core::path::{Combination, Level};
use pathfold_core::payoff::Vanilla;
use pathfold_core::{Row, each_path};

use crate::basis::Role;

/// Turns a state into a **view**: the variables, then the European value, then the prices.
///
/// The first variable is the **depth**, what exercise would pay were it forced. Then come the
/// model's hidden rows, such as a variance. A basket adds each price. A max or a min adds how far
/// behind the leader the next few prices are in order, and how far behind it each asset is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lens {
    pub strike: f64,
    pub sign: f64,
    pub assets: usize,
    pub hidden: usize,
    pub combination: Combination,
    runners_up: usize,
    /// 0, or the number of assets.
    per_asset: usize,
}

/// A view's rows, by meaning.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub variables: &'a [Row],
    /// Holds nothing unless the date has a European value.
    pub european: &'a Row,
    /// Holds nothing unless prices were asked for or the level needs them.
    pub prices: &'a [Row],
}

impl View<'_> {
    pub fn depth(&self) -> &Row {
        &self.variables[0]
    }
}

impl Lens {
    const MOST_RUNNERS_UP: usize = 4;
    /// Beyond this many assets, no one of them says enough to be worth a regressor.
    const MOST_REGRESSED_ASSETS: usize = 64;

    pub fn new(vanilla: &Vanilla, assets: usize, hidden: usize) -> Self {
        let combination = vanilla.underlying.combination();
        let has_rivals = combination.has_rivals(assets);
        let is_level_enough = assets == 1 || combination == Combination::Geometric;
        Self {
            strike: vanilla.strike,
            sign: vanilla.right.sign(),
            assets,
            hidden,
            combination,
            runners_up: if has_rivals { Self::MOST_RUNNERS_UP.min(assets - 1) } else { 0 },
            per_asset: if is_level_enough || assets > Self::MOST_REGRESSED_ASSETS {
                0
            } else {
                assets
            },
        }
    }

    pub fn variables(&self) -> usize {
        1 + self.hidden + self.runners_up + self.per_asset
    }

    pub fn rows(&self) -> usize {
        self.variables() + 1 + self.assets
    }

    pub fn roles(&self) -> Vec<Role> {
        let ranked = [Role::Major(1), Role::Major(2), Role::Minor(2), Role::Minor(2)];
        let mut roles = vec![Role::Major(1); 1 + self.hidden];
        roles.extend(&ranked[..self.runners_up]);
        roles.resize(self.variables(), Role::Minor(if self.assets <= 10 { 3 } else { 1 }));
        roles
    }

    /// Whether a variable is a distance that matters on the scale of the level's remaining moves.
    pub fn is_distance(&self, variable: usize) -> bool {
        variable == 0 || variable > self.hidden && self.runners_up > 0
    }

    pub fn view<'a>(&self, rows: &'a [Row]) -> View<'a> {
        let (variables, rest) = rows.split_at(self.variables());
        View { variables, european: &rest[0], prices: &rest[1..] }
    }

    /// Fills a view, all but its European value.
    pub fn look(
        &self,
        layout: &Layout,
        level: &Level,
        state: &[Row],
        with_prices: bool,
        view: &mut [Row],
    ) {
        let (variables, rest) = view.split_at_mut(self.variables());
        let prices = &mut rest[1..];
        if with_prices || level.needs_prices() {
            layout.prices(state, prices);
        }
        let (depth, others) = variables.split_at_mut(1);
        let (hidden, others) = others.split_at_mut(self.hidden);
        let (ranked, per_asset) = others.split_at_mut(self.runners_up);
        let depth = &mut depth[0];
        let Self { strike, sign, .. } = *self;
        hidden.clone_from_slice(&state[self.assets..][..self.hidden]);
        if self.assets == 1 && self.combination != Combination::Geometric {
            // The commonest case takes one pass over the row.
            return layout.price(state, 0, [sign * level.weights[0], -sign * strike], depth);
        }
        level.fill(layout, state, prices, depth);
        if self.runners_up == 0 {
            per_asset.clone_from_slice(&prices[..self.per_asset]);
        } else {
            fill_gaps(depth, &level.weights, prices, ranked, per_asset);
        }

        each_path!(|p| depth[p] = (depth[p] - strike) * sign);
    }
}

/// Each asset's distance from the leader, and the smallest of them after the leader's own 0.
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
    use pathfold_core::row::rows;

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
