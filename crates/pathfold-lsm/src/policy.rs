//! When to exercise.

use pathfold_core::closed_form::black;
use pathfold_core::math::max;
use pathfold_core::model::Layout;
use pathfold_core::path::Level;
use pathfold_core::payoff::Vanilla;
use pathfold_core::{Row, each_path};
use serde::{Deserialize, Serialize};

use crate::basis::{Basis, Regressors, Scale};
use crate::lens::{Lens, View};

/// The law of the level at the last date, seen from an earlier one, where it is lognormal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Outlook {
    /// The forward level over the level.
    pub growth: f64,
    pub deviation: f64,
    pub discount: f64,
}

/// What a policy does on one date.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rule {
    pub time: f64,
    /// Given this, the regression estimates the worth of waiting over the European value.
    /// Otherwise it estimates the worth of waiting over that of exercising.
    pub outlook: Option<Outlook>,
    pub scales: Vec<Scale>,
    pub coefficients: Vec<f64>,
}

/// A rule for exercising an option on each of its dates, fitted by regression.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    pub(crate) vanilla: Vanilla,
    pub(crate) basis: Basis,
    pub(crate) degree: usize,
    pub(crate) lens: Lens,
    pub(crate) regressors: Regressors,
    /// The deviation of the level at the last date.
    pub(crate) spread: f64,
    /// For today, which has no decision, and then for each date.
    pub(crate) rules: Vec<Rule>,
}

impl Policy {
    /// A policy whose rules are yet to be fitted.
    pub(crate) fn blank(
        vanilla: &Vanilla,
        lens: Lens,
        basis: Basis,
        degree: usize,
        rules: Vec<Rule>,
    ) -> Self {
        let regressors = Regressors::new(basis, degree, &lens.roles());
        Self { vanilla: vanilla.clone(), basis, degree, lens, regressors, spread: 0.0, rules }
    }

    pub(crate) fn last_date(&self) -> usize {
        self.rules.len() - 1
    }

    /// About how far the level has yet to move after a date.
    pub(crate) fn remaining_spread(&self, date: usize) -> f64 {
        self.spread * (1.0 - self.rules[date].time / self.rules[self.last_date()].time).sqrt()
    }

    /// Fills the view of a date's state.
    pub(crate) fn look(&self, date: usize, market: Market, state: &[Row], view: &mut [Row]) {
        self.lens.look(market.layout, market.level, state, market.needs_prices, view);
        if let Some(Outlook { growth, deviation, discount }) = self.rules[date].outlook {
            let (variables, rest) = view.split_at_mut(self.lens.variables());
            let (depth, european, Lens { strike, sign, .. }) =
                (&variables[0], &mut rest[0], self.lens.clone());
            each_path!(|p| {
                let forward = growth * max(depth[p].mul_add(sign, strike), 0.0);
                european[p] = discount * black(forward, strike, deviation, sign)
            });
        }
    }

    /// What the regression on a date is measured from.
    pub(crate) fn base<'a>(&self, date: usize, view: View<'a>) -> &'a Row {
        if self.rules[date].outlook.is_some() { view.european } else { &view.variables[0] }
    }

    /// Sets `premium` to what waiting on a date is worth over exercising. It is below 0 exactly on
    /// the paths that are to exercise.
    pub(crate) fn decide(&self, date: usize, view: View, scratch: &mut [Row], premium: &mut Row) {
        let (rule, depth) = (&self.rules[date], view.depth());
        if date == self.last_date() {
            return premium.set_scaled(-1.0, depth);
        }
        self.regressors.combine(view.variables, &rule.scales, &rule.coefficients, scratch, premium);
        if rule.outlook.is_some() {
            // Waiting is worth at least the European value, whatever the fit says.
            let european = view.european;
            each_path!(|p| premium[p] = max(european[p], 0.0) + max(premium[p], 0.0) - depth[p]);
        }
    }
}

/// What is needed to read a state.
#[derive(Clone, Copy)]
pub struct Market<'a> {
    pub layout: &'a Layout,
    pub level: &'a Level,
    pub needs_prices: bool,
}
