//! Martingales that follow the option's value.
//!
//! A hedge's gains have mean 0 whatever is known when it is put on. Taking them off the cash flows
//! therefore changes neither the price nor what the regression estimates, but removes most of the
//! noise from both.

use pathfold_core::math::{exp, min, select};
use pathfold_core::path::{Combination, Level};
use pathfold_core::{Row, each_path};

use crate::lens::View;
use crate::strategy::Strategy;

/// Makes the logistic function follow the normal distribution function, for an option that has
/// somewhat less time left than its maturity, as one that is exercised early does.
const STEEPNESS: f64 = 2.0;

#[derive(Debug, Clone)]
pub enum Hedge {
    /// Holds the European option, as Rasmussen (2005) does.
    European,
    /// Holds a rough delta of each asset. It has, by period and asset, the mean growth of the
    /// price where that is exactly known; elsewhere nothing is held.
    Delta(Vec<Vec<Option<f64>>>),
}

/// The time from one date to the next.
pub struct Period<'a> {
    pub start: usize,
    pub discounts: [f64; 2],
    pub now: View<'a>,
    pub next: View<'a>,
}

impl Hedge {
    pub fn needs_prices(&self) -> bool {
        matches!(self, Self::Delta(_))
    }

    /// What the hedge earns over a period, discounted to today.
    pub fn gain(&self, strategy: &Strategy, level: &Level, period: Period, out: &mut Row) {
        match self {
            Self::European => {
                let Period { discounts: [early, late], now, next, .. } = period;
                let (now, next) = (now.european, next.european);
                each_path!(|p| out[p] = late * next[p] - early * now[p]);
            }
            Self::Delta(growths) => {
                delta_gain(strategy, level, &growths[period.start], &period, out)
            }
        }
    }
}

fn delta_gain(
    strategy: &Strategy,
    level: &Level,
    growths: &[Option<f64>],
    period: &Period,
    out: &mut Row,
) {
    let (strike, sign, depth) = (strategy.lens.strike, strategy.lens.sign, period.now.depth());
    let steepness = STEEPNESS / strategy.remaining_spread(period.start);
    let has_rivals = level.combination.has_rivals(strategy.lens.assets);
    // An asset's share is its effect on the level. In a max or a min, near rivals divide it.
    let (mut share, mut total) = (Row::splat(1.0), Row::splat(f64::from(!has_rivals)));
    out.fill(0.0);
    for (asset, (&weight, growth)) in level.weights.iter().zip(growths).enumerate() {
        let (price, next) = (&period.now.prices[asset], &period.next.prices[asset]);
        if has_rivals {
            each_path!(|p| {
                share[p] =
                    exp(-steepness * (depth[p].mul_add(sign, strike) - weight * price[p]).abs());
                total[p] += share[p]
            });
        } else if level.combination == Combination::Geometric {
            each_path!(|p| share[p] =
                select(price[p] > 0.0, depth[p].mul_add(sign, strike) / price[p], 0.0));
        }
        if let Some(growth) = growth {
            let shrink = 1.0 / growth;
            each_path!(|p| out[p] += weight * share[p] * next[p].mul_add(shrink, -price[p]));
        }
    }
    let size = sign * period.discounts[0];
    each_path!(|p| out[p] *= size / (total[p] + exp(min(-steepness * depth[p], 700.0))));
}
