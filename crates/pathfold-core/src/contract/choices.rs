//! A contract's description of its exercise and call rights (choices), from which a policy is fitted by regression.

use std::sync::Arc;

use pathfold_kernels::arithmetic::Operand;
use serde::Serialize;

use super::{Contract, Intrinsic, Vanilla};
use crate::Row;
use crate::path::{Composite, Observations};

/// Who may end a contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Party {
    Holder,
    Issuer,
}

impl Party {
    /// 1 for the holder, who receives the contract's payments, and -1 for the issuer.
    pub fn sign(self) -> f64 {
        if self == Self::Holder { 1.0 } else { -1.0 }
    }
}

/// A right to end the contract, for an amount that the holder receives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    pub party: Party,
    /// The index of the contract clause that grants the right. One clause's offers are alike from date to date.
    pub clause: usize,
}

/// Which terms of the regression basis a variable gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BasisTerms {
    /// All monomials with the other major variables. Each power of the variable adds this much to the degree.
    Major(usize),
    /// The first one, two or three of the terms x, x × the first variable, and x². The basis then grows
    /// only linearly with the assets.
    Minor(usize),
}

/// A regression variable: a quantity that the continuation value depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Variable {
    #[serde(flatten)]
    pub basis_terms: BasisTerms,
    /// Whether the variable is scaled by how far the first variable has yet to move, and not by its own size.
    pub is_distance: bool,
}

/// The layout of an offer: the rows that an event with a choice fills. All must be finite on every path.
#[derive(Debug, Clone, PartialEq)]
pub struct OfferShape {
    /// The regression variables, in the first rows: the main one, then the model's hidden state, then any others.
    pub variables: Vec<Variable>,
    /// The row of the exercise amount, undiscounted. It may be one of the variables.
    pub amount: usize,
    /// The row that is positive where the choice is open, and may be worth taking.
    pub open: usize,
    /// Whether the continuation value grows without bound in the first variable, as a call's does.
    pub is_unbounded: bool,
    /// For a script, which variable is the underlying's level. The script's clauses can put kinks in
    /// the continuation value.
    pub level: Option<usize>,
}

impl OfferShape {
    pub fn rows(&self) -> usize {
        self.variables.len().max(1 + self.amount.max(self.open))
    }
}

/// Identifies the contract that a stored policy was fitted to.
#[derive(Debug, Clone, PartialEq)]
pub enum Terms {
    /// A call or a put.
    Option(Vanilla),
    /// A hash of anything else.
    Digest(String),
}

pub trait Choices: Send + Sync {
    fn offer(&self) -> &OfferShape;

    fn terms(&self) -> Terms;

    /// Fills an event's offer from `shown`, the values that the contract's tape passes to the policy,
    /// and not from its state.
    fn show(&self, _event: usize, _seen: &Observations, _shown: &[Operand], _offer: &mut [Row]) {}

    /// A cap on the standard deviation of the first variable, which a far tail can inflate.
    fn widest_deviation(&self, _level_today: f64) -> f64 {
        f64::INFINITY
    }

    /// The intrinsic value, if the holder may exercise today.
    fn intrinsic(&self, _spots: &[f64]) -> Option<Intrinsic> {
        None
    }

    /// If the dates approximate continuous exercise, the same contract on every second date.
    fn coarse(&self) -> Option<&Arc<dyn Contract>> {
        None
    }

    /// Martingales that track the contract's value, as control variates. A contract that has them must
    /// have no state, an event for today, and a holder's choice at every later event.
    fn hedging(&self) -> Option<&dyn Hedging> {
        None
    }
}

/// An exercise policy, as the adjoint tape calls it.
pub trait Decider: Send + Sync {
    fn scratch_rows(&self) -> usize;

    /// Sets 1 on the paths where a strategy takes an event's choice, and 0 on the others.
    fn decide(
        &self,
        seen: &Observations,
        event_and_strategy: [usize; 2],
        shown: &[Operand],
        out: &mut Row,
        scratch: &mut [Row],
    );
}

/// One component of a lognormal mixture for the level, from an exercise date to the last date.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ForwardLaw {
    /// The component's probability, times the discount factor.
    pub weight: f64,
    /// The ratio of the forward level to the current level.
    pub growth: f64,
    pub deviation: f64,
    /// The value on the last date of the cash dividends still to come. Deducting them only then gives a
    /// European value that is an exact martingale between dividends, but a little too high.
    #[serde(skip_serializing_if = "is_zero")]
    pub dividends: f64,
}

fn is_zero(amount: &f64) -> bool {
    *amount == 0.0
}

/// The time from one event to the next.
pub struct HedgePeriod<'a> {
    pub composite: &'a Composite,
    /// The offer's rows at the start of the period. `discount` is to that time too.
    pub offer: &'a [Row],
    pub discount: f64,
    /// The asset prices at the start and at the end of the period.
    pub prices: [&'a [Row]; 2],
    /// Each price's expected growth factor over the period, where that is known exactly.
    pub growths: &'a [Option<f64>],
    /// Roughly the standard deviation of the first variable's remaining move.
    pub deviation: f64,
}

pub trait Hedging: Send + Sync {
    /// The European value, with exercise only on the last date, if the level follows this lognormal mixture.
    fn european(&self, laws: &[ForwardLaw], offer: &[Row], out: &mut Row);

    /// The shift in `E[next amount] = growth × amount + shift`, where `growth` is the level's expected growth factor.
    fn mean_shift(&self, growth: f64) -> f64;

    /// The gain of a rough delta hedge in each asset over a period, less its mean, discounted to today.
    fn delta_gain(&self, period: HedgePeriod, out: &mut Row);
}

/// Richardson weights for an American. Exercise on n dates loses O(1/n), so 2 V(n) - V(n/2)
/// approximates continuous exercise.
pub const ANY_TIME_WEIGHTS: [f64; 2] = [2.0, -1.0];
