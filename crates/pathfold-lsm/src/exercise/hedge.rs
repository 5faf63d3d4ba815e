//! Martingale control variates that track the option's value.
//!
//! A hedge's gains have conditional mean 0 when the position is opened. Subtracting them from the cash flows
//! therefore changes neither the price nor the continuation value, but removes most of the noise from both.

use pathfold_core::contract::HedgePeriod;
use pathfold_core::{Row, each_path};

use super::EventRunner;
use crate::basis::View;
use crate::policy::{FittedSlope, Strategy};

#[derive(Debug, Clone)]
pub struct Hedge {
    pub holding: Holding,
    /// The level's expected growth factor over each period, where known exactly. The hedge then also holds the
    /// level, in an amount equal to the slope of the fitted value.
    pub level_growths: Vec<Option<f64>>,
}

#[derive(Debug, Clone)]
pub enum Holding {
    /// The European option, as in Rasmussen (2005).
    European,
    /// An approximate delta in each asset, used where there is no fitted slope. The data are each price's
    /// expected growth factor, by period and asset. Where that is not known exactly, the asset is not held.
    Delta(Vec<Vec<Option<f64>>>),
}

impl Hedge {
    pub fn is_european(&self) -> bool {
        matches!(self.holding, Holding::European)
    }

    /// The hedge for the pricing paths, which may be quasi-random. Such paths already integrate out what the
    /// fitted slope would remove, and the slope's wiggles would add noise.
    pub fn without_fitted_slope(mut self) -> Self {
        self.level_growths.fill(None);
        self
    }

    /// Sets `out` to the hedge's gain from `event` to the next event, discounted to today.
    pub fn gain(
        &self,
        runner: &EventRunner,
        strategy: &Strategy,
        event: usize,
        [now, next]: [View; 2],
        out: &mut Row,
    ) {
        let Some(hedging) = runner.choices.hedging() else { return out.fill(0.0) };
        let (discount, late) = (runner.discount(event), runner.discount(event + 1));
        let dividends = |event: usize| strategy.rules[event].laws[0].dividends;
        // Across a dividend, the European value is no martingale.
        if self.is_european() && dividends(event) != dividends(event + 1) {
            return out.fill(0.0);
        }
        // The slope comes from the next event's rule, which backward induction has already fitted.
        let is_of_the_rest = self.is_european() != strategy.rules[event + 1].laws.is_empty();
        let fitted = self.level_growths[event].filter(|_| is_of_the_rest).and_then(|growth| {
            Some((growth, FittedSlope::new(strategy, event + 1, now.is_unbounded)?))
        });
        match (fitted, &self.holding) {
            (Some((growth, slope)), _) => {
                let (now, next, shift) =
                    (&now.variables[0], &next.variables[0], hedging.mean_shift(growth));
                slope.fill(now, out);
                each_path!(|p| out[p] *= late * (next[p] - now[p].mul_add(growth, shift)));
            }
            (None, Holding::European) => out.fill(0.0),
            (None, Holding::Delta(growths)) => {
                let period = HedgePeriod {
                    composite: &runner.timeline.composite,
                    offer: now.variables,
                    discount,
                    prices: [now.prices, next.prices],
                    growths: &growths[event],
                    deviation: strategy.remaining_deviation(event),
                };
                hedging.delta_gain(period, out);
            }
        }
        if self.is_european() {
            let (now, next) = (now.european, next.european);
            each_path!(|p| out[p] += late * next[p] - discount * now[p]);
        }
    }
}
