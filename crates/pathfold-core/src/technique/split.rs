//! An average, split into the part that scales with a common factor on some assets' future prices, and the rest.

use crate::Row;
use crate::contract::AveragePayoff;
use crate::path::{Combination, Composite, Observations};

pub struct Split {
    pub payoff: AveragePayoff,
    /// Which assets the factor multiplies. In a spread, these are the long side.
    pub is_scaled: Vec<bool>,
    /// Whether the level is a sum of which the factor multiplies only part.
    pub needs_prices: bool,
}

impl Split {
    pub fn new(level: &Composite, payoff: AveragePayoff) -> Self {
        let is_sum = matches!(level.combination, Combination::Basket | Combination::Geometric);
        let side = if level.weights.iter().any(|&weight| weight > 0.0) { 1.0 } else { -1.0 };
        Self::by(
            level.weights.iter().map(|weight| !is_sum || side * weight > 0.0).collect(),
            level.combination,
            payoff,
        )
    }

    pub(super) fn by(
        is_scaled: Vec<bool>,
        combination: Combination,
        payoff: AveragePayoff,
    ) -> Self {
        let needs_prices =
            combination == Combination::Basket && is_scaled.contains(&false) && !payoff.is_log;
        Self { payoff, is_scaled, needs_prices }
    }

    /// Sets `moving` and `fixed`, and returns the power, such that average - strike = moving * factor^power - fixed.
    pub fn fill(&self, seen: &Observations, moving: &mut Row, fixed: &mut Row) -> f64 {
        let (payoff, level) = (&self.payoff, seen.underlying());
        let scaled_weights =
            level.weights.iter().zip(&self.is_scaled).filter(|(_, is_scaled)| **is_scaled);
        let power = if level.combination == Combination::Geometric {
            scaled_weights.map(|(weight, _)| weight).sum()
        } else {
            1.0
        };
        let is_future = |&(date, _): &(usize, f64)| seen.times()[date] > 0.0;
        if payoff.is_log {
            payoff.fill_average(seen, moving);
            fixed.fill(payoff.strike);
            return power * payoff.terms().filter(is_future).map(|(_, weight)| weight).sum::<f64>();
        }
        moving.fill(0.0);
        fixed.fill(payoff.strike - payoff.offset);
        for term @ (date, weight) in payoff.terms() {
            let mut add = |is_moving, weight: f64, row| {
                if is_moving {
                    moving.add_scaled(weight, row)
                } else {
                    fixed.add_scaled(-weight, row)
                }
            };
            if self.needs_prices && is_future(&term) {
                let parts = seen.prices(date).iter().zip(&level.weights).zip(&self.is_scaled);
                parts
                    .for_each(|((price, share), &is_scaled)| add(is_scaled, weight * share, price));
            } else {
                add(is_future(&term), weight, &seen.levels()[date]);
            }
        }
        power
    }
}
