//! A fitted exercise policy, which can be stored and used again.

mod conditions;
mod slope;
mod stored;
mod strategy;

use std::sync::Arc;

pub use conditions::Conditions;
use pathfold_core::contract::{Contract, Terms, Vanilla, Variable};
use pathfold_core::model::Layout;
use pathfold_core::{Error, Result};
use serde::Serialize;
pub use slope::FittedSlope;
pub use strategy::Strategy;

use crate::basis::{Basis, CustomBasis};

pub const MAX_DEGREE: u64 = 10;

/// When to exercise an option, as fitted by regression.
///
/// Give it to [`Lsm::policy`](crate::Lsm::policy) to price the same option on new paths, or after
/// a small move in the market, without training. It has a serde form, unless its basis is your own.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Policy(pub(crate) Arc<Fitted>);

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Fitted {
    pub format: u64,
    #[serde(flatten)]
    pub subject: Subject,
    /// The market at the time of fitting. `None` if the policy was fitted on the user's paths.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<Conditions>,
    pub assets: usize,
    pub hidden: usize,
    pub basis: Basis,
    pub degree: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spline_variable: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub custom_basis: Option<CustomBasis>,
    /// For each partition, the strategy on every date and, for an American, that on half of them.
    pub partitions: Vec<Vec<Strategy>>,
}

/// What a policy was fitted for.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Subject {
    /// A call or a put, whose variables follow from its terms.
    Option(Vanilla),
    Contract {
        digest: String,
        variables: Vec<Variable>,
        /// The events that have a choice.
        choices: Vec<usize>,
    },
}

impl Subject {
    /// `None` if the contract has no choices.
    pub fn of(contract: &dyn Contract) -> Option<Self> {
        let (choices, events) = (contract.choices()?, contract.events());
        Some(match choices.terms() {
            Terms::Option(option) => Self::Option(option),
            Terms::Digest(digest) => Self::Contract {
                digest,
                variables: choices.offer().variables.clone(),
                choices: (0..events.len())
                    .filter(|&event| events[event].choice.is_some())
                    .collect(),
            },
        })
    }

    /// The version of the stored form. It also fixes which regressors the coefficients belong to, so
    /// a change to the variables or to their order needs a new one.
    pub fn format(&self) -> u64 {
        if matches!(self, Self::Option(_)) { 1 } else { 2 }
    }
}

impl Policy {
    /// The exercise dates after today.
    pub fn times(&self) -> Vec<f64> {
        self.choices().map(|event| self.strategy().rules[event].time).collect()
    }

    /// The regression's coefficients for each of the [`times`](Self::times), in the first
    /// partition. The last has none, as an option in the money is then always exercised. They
    /// are for scaled variables, whose scales are in the serde form.
    pub fn coefficients(&self) -> Vec<&[f64]> {
        self.choices().map(|event| &self.strategy().rules[event].coefficients[..]).collect()
    }

    /// The events after today that have a choice.
    pub(crate) fn choices(&self) -> impl Iterator<Item = usize> {
        let rules = &self.strategy().rules;
        let has_choice = |event: &usize| match &self.0.subject {
            Subject::Option(_) => true,
            Subject::Contract { choices, .. } => choices.binary_search(event).is_ok(),
        };
        (0..rules.len()).filter(|&event| rules[event].time > 0.0).filter(has_choice)
    }

    pub(crate) fn strategy(&self) -> &Strategy {
        &self.0.partitions[0][0]
    }

    /// The strategies for a block of paths. Blocks go to the partitions in turn.
    pub(crate) fn partition(&self, block: u64) -> &[Strategy] {
        &self.0.partitions[(block % self.0.partitions.len() as u64) as usize]
    }

    /// An American's fine and coarse exercise dates. The engine's choice of them depends on the market, so a
    /// job that reuses the policy takes them from here.
    #[doc(hidden)]
    pub fn american_dates(&self) -> Option<[Vec<f64>; 2]> {
        let [fine, coarse] = &self.0.partitions[0][..] else { return None };
        Some([fine.times(), coarse.times()])
    }

    /// Refuses any contract but the one that the policy was fitted for.
    #[doc(hidden)]
    pub fn check_contract(&self, contract: &dyn Contract) -> Result<()> {
        let dates = contract.schedule().dates();
        let times = contract.events().iter().map(|event| dates[event.date]);
        let has_coarse = contract.choices().is_some_and(|choices| choices.coarse().is_some());
        let is_same = Subject::of(contract).as_ref() == Some(&self.0.subject)
            && times.eq(self.strategy().times())
            && has_coarse == (self.0.partitions[0].len() == 2);
        if is_same {
            Ok(())
        } else {
            Err(Error::invalid("method.lsm.policy", "was fitted for another product"))
        }
    }

    pub(crate) fn check_state(&self, layout: &Layout) -> Result<()> {
        if (layout.assets(), layout.hidden.len()) == (self.0.assets, self.0.hidden) {
            return Ok(());
        }
        let reason = "was fitted for a model with other assets, or another state";
        Err(Error::invalid("method.lsm.policy", reason))
    }

    /// The policy with one more strategy in each partition.
    pub(crate) fn with_further(&self, strategy: Strategy) -> Self {
        let mut fitted = (*self.0).clone();
        fitted.partitions.iter_mut().for_each(|strategies| strategies.push(strategy.clone()));
        Self(Arc::new(fitted))
    }

    /// The same rules, for events at other times.
    pub(crate) fn retimed(&self, time: impl Fn(f64) -> f64) -> Self {
        let mut fitted = (*self.0).clone();
        let rules = fitted.partitions.iter_mut().flatten().flat_map(|strategy| &mut strategy.rules);
        rules.for_each(|rule| rule.time = time(rule.time));
        Self(Arc::new(fitted))
    }
}
