//! When to exercise, by one set of regressions.

use pathfold_core::closed_form::black;
use pathfold_core::math::max;
use pathfold_core::model::Layout;
use pathfold_core::path::Level;
use pathfold_core::{Row, each_path};
use serde::Serialize;

use crate::basis::{Basis, Regressors, Scale};
use crate::lens::{Lens, View};

/// One lognormal law that the level may follow from a date to the last.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Outlook {
    /// Its chance, times the discount.
    pub weight: f64,
    /// The forward level over the level.
    pub growth: f64,
    pub deviation: f64,
}

/// What is done on one date.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Rule {
    pub time: f64,
    /// If there are any, they give the European value, and the regression estimates what waiting is
    /// worth over that. Otherwise it estimates what waiting is worth over exercising.
    pub outlooks: Vec<Outlook>,
    pub scales: Vec<Scale>,
    pub coefficients: Vec<f64>,
}

/// A rule for each date.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Strategy {
    #[serde(skip)]
    pub lens: Lens,
    #[serde(skip)]
    pub regressors: Regressors,
    /// The widest deviation of the level on any date.
    pub spread: f64,
    /// For today, which has no decision, and then for each date.
    pub rules: Vec<Rule>,
}

/// What is needed to read a state.
#[derive(Clone, Copy)]
pub struct Market<'a> {
    pub layout: &'a Layout,
    pub level: &'a Level,
    pub needs_prices: bool,
}

impl Strategy {
    /// A strategy whose rules are yet to be fitted.
    pub fn blank(
        lens: Lens,
        regressors: Regressors,
        dates: impl IntoIterator<Item = (f64, Vec<Outlook>)>,
    ) -> Self {
        let rule = |(time, outlooks)| Rule {
            time,
            outlooks,
            scales: Vec::new(),
            coefficients: Vec::new(),
        };
        Self { lens, regressors, spread: 0.0, rules: dates.into_iter().map(rule).collect() }
    }

    pub fn times(&self) -> Vec<f64> {
        self.rules.iter().map(|rule| rule.time).collect()
    }

    pub fn last_date(&self) -> usize {
        self.rules.len() - 1
    }

    /// About how far the level has yet to move after a date.
    pub fn remaining_spread(&self, date: usize) -> f64 {
        self.spread * (1.0 - self.rules[date].time / self.rules[self.last_date()].time).sqrt()
    }

    /// Fills the view of a date's state.
    pub fn look(&self, date: usize, market: Market, state: &[Row], view: &mut [Row]) {
        self.lens.look(
            market.layout,
            market.level,
            state,
            market.needs_prices || self.regressors.is_custom(),
            view,
        );
        if self.rules[date].outlooks.is_empty() {
            return;
        }
        let (variables, rest) = view.split_at_mut(self.lens.variables());
        let (depth, european, Lens { strike, sign, .. }) = (&variables[0], &mut rest[0], self.lens);
        european.fill(0.0);
        for &Outlook { weight, growth, deviation } in &self.rules[date].outlooks {
            each_path!(|p| {
                let forward = growth * max(depth[p].mul_add(sign, strike), 0.0);
                european[p] += weight * black(forward, strike, deviation, sign)
            });
        }
    }

    /// What the regression on a date is measured from.
    pub fn base<'a>(&self, date: usize, view: View<'a>) -> &'a Row {
        if self.rules[date].outlooks.is_empty() { &view.variables[0] } else { view.european }
    }

    /// A call's premium grows with its depth without bound, and so does the noise in it. Bounded
    /// functions are therefore fitted to the premium over 1 + this times the depth.
    pub fn premium_growth(&self, date: usize) -> f64 {
        let is_unbounded = self.lens.sign > 0.0 && self.regressors.basis == Basis::Rational;
        if is_unbounded { 1.0 / self.rules[date].scales[0].width } else { 0.0 }
    }

    /// Sets `premium` below 0 exactly on the paths that are to exercise on a date.
    pub fn decide(&self, date: usize, view: View, scratch: &mut [Row], premium: &mut Row) {
        let (rule, depth) = (&self.rules[date], view.depth());
        if date == self.last_date() {
            return premium.set_scaled(-1.0, depth);
        }
        self.regressors.combine(view, &rule.scales, &rule.coefficients, scratch, premium);
        if !rule.outlooks.is_empty() {
            // Waiting is worth at least the European value, whatever the fit says.
            let (european, growth) = (view.european, self.premium_growth(date));
            each_path!(|p| premium[p] = max(european[p], 0.0)
                + max(premium[p] * depth[p].mul_add(growth, 1.0), 0.0)
                - depth[p]);
        }
    }
}
