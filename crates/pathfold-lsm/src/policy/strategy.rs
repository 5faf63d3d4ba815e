//! When to take a choice, by one set of regressions.

use pathfold_core::contract::{ForwardLaw, Party};
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{max, select};
use serde::Serialize;

use crate::basis::{Regressors, Scale, View};

/// What is done at one event. One with no choice has no coefficients, and nor has the last.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Rule {
    pub time: f64,
    /// If there are any, they give the European value, and the regression estimates what waiting is
    /// worth over that. Otherwise it estimates what waiting is worth over the amount.
    #[serde(rename = "outlooks")]
    pub laws: Vec<ForwardLaw>,
    pub scales: Vec<Scale>,
    pub coefficients: Vec<f64>,
    /// If there is one, the choice is taken wherever the first variable is above it. It comes from the
    /// regression, and speaks for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boundary: Option<f64>,
}

impl Rule {
    /// The most that waiting can be worth less than the European value that the laws give.
    pub fn shortfall(&self) -> f64 {
        self.laws.first().map_or(0.0, |law| law.weight * law.dividends)
    }
}

/// A rule for each of a contract's events.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Strategy {
    #[serde(skip)]
    pub regressors: Regressors,
    /// The widest deviation of the first variable on any date.
    #[serde(rename = "spread")]
    pub deviation: f64,
    pub rules: Vec<Rule>,
}

impl Strategy {
    /// A strategy whose rules are yet to be fitted.
    pub fn blank(
        regressors: Regressors,
        events: impl IntoIterator<Item = (f64, Vec<ForwardLaw>)>,
    ) -> Self {
        let rule = |(time, laws)| Rule {
            time,
            laws,
            scales: Vec::new(),
            coefficients: Vec::new(),
            boundary: None,
        };
        Self { regressors, deviation: 0.0, rules: events.into_iter().map(rule).collect() }
    }

    /// The strategy whose premiums are amounts of money, and not just signs.
    pub fn without_boundaries(mut self) -> Self {
        self.rules.iter_mut().for_each(|rule| rule.boundary = None);
        self
    }

    pub fn times(&self) -> Vec<f64> {
        self.rules.iter().map(|rule| rule.time).collect()
    }

    pub fn last_event(&self) -> usize {
        self.rules.len() - 1
    }

    /// The event at a time, in a strategy that has at most one on each.
    pub fn event_at(&self, time: f64) -> Option<usize> {
        self.rules.binary_search_by(|rule| rule.time.total_cmp(&time)).ok()
    }

    /// About how far the first variable has yet to move after an event.
    pub fn remaining_deviation(&self, event: usize) -> f64 {
        self.deviation * (1.0 - self.rules[event].time / self.rules[self.last_event()].time).sqrt()
    }

    /// Sets what an event's regression is to fit, from the cash that waiting brings. `growth` takes
    /// that cash from today to the event's date.
    pub fn set_target(&self, event: usize, view: View, cash: &Row, growth: f64, target: &mut Row) {
        let base = if self.rules[event].laws.is_empty() { view.amount } else { view.european };
        each_path!(|p| target[p] = cash[p].mul_add(growth, -base[p]));
        let (damping, first) = (self.damping(event, view.is_unbounded), &view.variables[0]);
        if damping > 0.0 {
            each_path!(|p| target[p] /= first[p].abs().mul_add(damping, 1.0));
        }
    }

    /// Where the premium grows without bound, so does the noise in it. Bounded functions are
    /// therefore fitted to the premium over 1 + this times the first variable.
    pub(super) fn damping(&self, event: usize, is_unbounded: bool) -> f64 {
        let is_damped = is_unbounded && self.regressors.basis.is_bounded();
        if is_damped { 1.0 / self.rules[event].scales[0].width } else { 0.0 }
    }

    /// Makes an amount of money of a premium that [`decide`](Self::decide) has set.
    pub fn undamp(&self, event: usize, view: View, premium: &mut Row) {
        if event != self.last_event() && self.rules[event].laws.is_empty() {
            let (damping, first) = (self.damping(event, view.is_unbounded), &view.variables[0]);
            each_path!(|p| premium[p] *= first[p].abs().mul_add(damping, 1.0));
        }
    }

    /// Sets `premium`, which has the sign of what the party gains by waiting. It is below 0 exactly
    /// on the paths that are to take the choice.
    pub fn decide(
        &self,
        event: usize,
        party: Party,
        view: View,
        scratch: &mut [Row],
        premium: &mut Row,
    ) {
        let (rule, View { amount, open, european, .. }) = (&self.rules[event], view);
        if event == self.last_event() {
            let sign = -party.sign();
            return each_path!(|p| premium[p] = select(open[p] > 0.0, sign * amount[p], 0.0));
        }
        if let Some(boundary) = rule.boundary {
            let first = &view.variables[0];
            return each_path!(|p| premium[p] = boundary - first[p]);
        }
        self.regressors.combine(view, &rule.scales, &rule.coefficients, scratch, premium);
        if party == Party::Issuer {
            premium.scale(-1.0);
        } else if !rule.laws.is_empty() {
            // A fit can be wild where it had no paths, but waiting is worth this much whatever it says.
            let least = -rule.shortfall();
            let damping = self.damping(event, view.is_unbounded);
            each_path!(|p| premium[p] = max(european[p], 0.0)
                + max(premium[p] * amount[p].mul_add(damping, 1.0), least)
                - amount[p]);
        }
    }
}
