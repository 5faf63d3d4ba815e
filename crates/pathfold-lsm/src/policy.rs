//! A fitted exercise policy, which can be stored and used again.

use std::sync::Arc;

use pathfold_core::payoff::Vanilla;
use pathfold_core::{Error, Result};
use serde::Serialize;

use crate::basis::CustomBasis;
use crate::conditions::Conditions;
use crate::strategy::Strategy;
use crate::{Basis, EarlyExercise};

/// The version of the stored form. It also fixes which regressors the coefficients belong to, so a
/// change to the variables or to their order needs a new one.
pub(crate) const FORMAT: u64 = 1;

/// When to exercise an option, as fitted by regression.
///
/// Give it to [`Lsm::policy`](crate::Lsm::policy) to price the same option on new paths, or after
/// a small move in the market, without training. It has a serde form, unless its basis is your own.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Policy(pub(crate) Arc<Fitted>);

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Fitted {
    pub format: u64,
    pub option: Vanilla,
    /// Unless it was fitted on paths that the user gave.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<Conditions>,
    pub assets: usize,
    pub hidden: usize,
    pub basis: Basis,
    pub degree: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub custom_basis: Option<CustomBasis>,
    /// For each partition, the strategy on every date and, for an American, that on half of them.
    pub partitions: Vec<Vec<Strategy>>,
}

impl Policy {
    /// The exercise dates after today.
    pub fn times(&self) -> Vec<f64> {
        self.strategy().times().split_off(1)
    }

    /// The regression's coefficients for each of the [`times`](Self::times), in the first
    /// partition. The last has none, as an option in the money is then always exercised. They
    /// are for scaled variables, whose scales are in the serde form.
    pub fn coefficients(&self) -> Vec<&[f64]> {
        self.strategy().rules[1..].iter().map(|rule| &rule.coefficients[..]).collect()
    }

    pub(crate) fn strategy(&self) -> &Strategy {
        &self.0.partitions[0][0]
    }

    /// The option with this policy's dates, if it is the one that the policy was fitted for.
    #[doc(hidden)]
    pub fn adopt(&self, option: &EarlyExercise) -> Result<EarlyExercise> {
        let (times, coarse_times) =
            (self.strategy().times(), self.0.partitions[0].get(1).map(Strategy::times));
        // An American's dates are the engine's choice, which changes with the market.
        let has_same_dates = if coarse_times.is_some() {
            option.coarse_times.is_some()
        } else {
            option.coarse_times.is_none() && times == option.times
        };
        if self.0.option == option.vanilla && has_same_dates {
            return Ok(EarlyExercise { times, coarse_times, ..option.clone() });
        }
        Err(Error::invalid("method.lsm.policy", "was fitted for another product"))
    }

    pub(crate) fn check_state(&self, assets: usize, hidden: usize) -> Result<()> {
        if (assets, hidden) == (self.0.assets, self.0.hidden) {
            return Ok(());
        }
        Err(Error::invalid(
            "method.lsm.policy",
            "was fitted for a model with other assets, or another state",
        ))
    }
}
