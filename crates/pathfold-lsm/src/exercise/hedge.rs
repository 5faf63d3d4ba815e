//! Martingales that follow the option's value.
//!
//! A hedge's gains have mean 0 whatever is known when it is put on. Taking them off the cash flows
//! therefore changes neither the price nor what the regression estimates, but removes most of the
//! noise from both.

use pathfold_core::contract::HedgePeriod;
use pathfold_core::{Row, each_path};

use super::Viewer;
use crate::basis::View;
use crate::policy::Strategy;

#[derive(Debug, Clone)]
pub enum Hedge {
    /// Holds the European option, as Rasmussen (2005) does.
    European,
    /// Holds a rough delta of each asset. It has, by period and asset, the mean growth of the
    /// price where that is exactly known; elsewhere nothing is held.
    Delta(Vec<Vec<Option<f64>>>),
}

impl Hedge {
    /// What the hedge earns from an event to the next, whose views these are, discounted to today.
    pub fn gain(
        &self,
        viewer: &Viewer,
        strategy: &Strategy,
        event: usize,
        [now, next]: [View; 2],
        out: &mut Row,
    ) {
        let discount = viewer.discount(event);
        match (self, viewer.choices.hedging()) {
            (Self::European, _) => {
                let (now, next, late) = (now.european, next.european, viewer.discount(event + 1));
                each_path!(|p| out[p] = late * next[p] - discount * now[p]);
            }
            (Self::Delta(growths), Some(hedging)) => {
                let period = HedgePeriod {
                    composite: &viewer.timeline.composite,
                    offer: now.variables,
                    discount,
                    prices: [now.prices, next.prices],
                    growths: &growths[event],
                    deviation: strategy.remaining_deviation(event),
                };
                hedging.delta_gain(period, out);
            }
            (Self::Delta(_), None) => out.fill(0.0),
        }
    }
}
