//! An exercise strategy: one regression for each event with a choice.

use pathfold_core::contract::{ForwardLaw, Party};
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{max, select};
use serde::Serialize;

use crate::basis::{Regressors, Scale, View};

/// The exercise rule at one event. The last event, and any with no choice, has no coefficients.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Rule {
    pub time: f64,
    /// The lognormal mixture that gives the European value. The regression estimates the continuation value
    /// minus that European value or, if this is empty, minus the exercise value.
    #[serde(rename = "outlooks")]
    pub laws: Vec<ForwardLaw>,
    pub scales: Vec<Scale>,
    pub coefficients: Vec<f64>,
    /// The exercise boundary, if any: exercise wherever the first variable is above it. It is derived from the
    /// regression, and overrides it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boundary: Option<f64>,
}

impl Rule {
    /// The most by which the continuation value can fall below the European value from `laws`, because of dividends.
    pub fn shortfall(&self) -> f64 {
        self.laws.first().map_or(0.0, |law| law.weight * law.dividends)
    }
}

/// A rule for each of a contract's events.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Strategy {
    #[serde(skip)]
    pub regressors: Regressors,
    /// The largest standard deviation of the first variable on any date. In the fast case, the deepest boundary.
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

    /// Drops the boundaries, so that [`decide`](Self::decide) gives the regression's premium and not just its sign.
    pub fn without_boundaries(mut self) -> Self {
        self.rules.iter_mut().for_each(|rule| rule.boundary = None);
        self
    }

    /// Whether each rule between today and the last date is a boundary.
    pub fn has_boundaries(&self) -> bool {
        self.rules[..self.last_event()].iter().skip(1).all(|rule| rule.boundary.is_some())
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

    /// The first variable's approximate standard deviation from an event at t to the last at T:
    /// `deviation * sqrt(1 - t/T)`.
    pub fn remaining_deviation(&self, event: usize) -> f64 {
        self.deviation * (1.0 - self.rules[event].time / self.rules[self.last_event()].time).sqrt()
    }

    /// Sets an event's regression target from `cash`, the discounted cash flow from continuing. `growth`
    /// compounds that cash from today to the event's date.
    pub fn set_target(&self, event: usize, view: View, cash: &Row, growth: f64, target: &mut Row) {
        let base = if self.rules[event].laws.is_empty() { view.amount } else { view.european };
        each_path!(|p| target[p] = cash[p].mul_add(growth, -base[p]));
        let (damping, first) = (self.damping(event, view.is_unbounded), &view.variables[0]);
        if damping > 0.0 {
            each_path!(|p| target[p] /= first[p].abs().mul_add(damping, 1.0));
        }
    }

    /// The damping d. An unbounded premium has unbounded noise, so a bounded basis is fitted to premium / (1 +
    /// d |x|), where x is the first variable.
    pub(super) fn damping(&self, event: usize, is_unbounded: bool) -> f64 {
        let is_damped = is_unbounded && self.regressors.basis.is_bounded();
        if is_damped { 1.0 / self.rules[event].scales[0].width } else { 0.0 }
    }

    /// Undoes the damping of a premium from [`decide`](Self::decide), to give an amount of money.
    pub fn undamp(&self, event: usize, view: View, premium: &mut Row) {
        if event != self.last_event() && self.rules[event].laws.is_empty() {
            let (damping, first) = (self.damping(event, view.is_unbounded), &view.variables[0]);
            each_path!(|p| premium[p] *= first[p].abs().mul_add(damping, 1.0));
        }
    }

    /// Sets `premium`, which has the sign of the party's gain from waiting. It is negative exactly on the paths
    /// that exercise.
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
            // The fit can be wild where it had no paths, so floor the continuation value at European - shortfall.
            let least = -rule.shortfall();
            let damping = self.damping(event, view.is_unbounded);
            each_path!(|p| premium[p] = max(european[p], 0.0)
                + max(premium[p] * amount[p].mul_add(damping, 1.0), least)
                - amount[p]);
        }
    }
}
