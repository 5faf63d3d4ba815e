//! What a contract says about its choices, so that they can be made by regression.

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
    /// 1 for the party that gains what the contract pays, and -1 for the one that loses it.
    pub fn sign(self) -> f64 {
        if self == Self::Holder { 1.0 } else { -1.0 }
    }
}

/// A right to end the contract, for an amount that the holder receives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    pub party: Party,
    /// Which of the contract's clauses gives it. One clause's offers are alike from date to date.
    pub clause: usize,
}

/// How much of the basis a variable gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Emphasis {
    /// Every product with the other major variables, where each power counts this much towards
    /// the degree.
    Major(usize),
    /// The first one, two or three of: itself, its product with the first variable, its square.
    /// The basis then grows only linearly with the assets.
    Minor(usize),
}

/// Something that the value of waiting depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Variable {
    #[serde(flatten)]
    pub emphasis: Emphasis,
    /// Whether it matters on the scale of the first variable's remaining moves, and not its own size.
    pub is_distance: bool,
}

/// The rows that an event with a choice fills. All must be finite on every path.
#[derive(Debug, Clone, PartialEq)]
pub struct OfferShape {
    /// They come first: the main one, then the model's hidden rows, then any others.
    pub variables: Vec<Variable>,
    /// The row of the amount, undiscounted. It may be one of the variables.
    pub amount: usize,
    /// The row that is positive where the choice is open, and may be worth taking.
    pub open: usize,
    /// Whether the worth of waiting grows with the first variable without bound, as a call's does.
    pub is_unbounded: bool,
    /// For a script, the variable that is the level. Its clauses can put kinks in the worth of waiting.
    pub level: Option<usize>,
}

impl OfferShape {
    pub fn rows(&self) -> usize {
        self.variables.len().max(1 + self.amount.max(self.open))
    }
}

/// What tells a contract from others, for a policy that is stored.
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

    /// Fills an event's offer from the numbers that the contract's tape shows, and not from its state.
    fn show(&self, _event: usize, _seen: &Observations, _shown: &[Operand], _offer: &mut [Row]) {}

    /// A cap on the deviation of the first variable, which a far tail can inflate.
    fn widest_deviation(&self, _level_today: f64) -> f64 {
        f64::INFINITY
    }

    /// What the holder may take today in place of all the events, if anything.
    fn intrinsic(&self, _spots: &[f64]) -> Option<Intrinsic> {
        None
    }

    /// If the dates stand for a choice at any time, the contract on every second one of them.
    fn coarse(&self) -> Option<&Arc<dyn Contract>> {
        None
    }

    /// Martingales that follow its value. It must then have no state, an event for today, and a
    /// choice of the holder's at every later event.
    fn hedging(&self) -> Option<&dyn Hedging> {
        None
    }
}

/// A policy, as a tape needs it.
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

/// One lognormal law that the level may follow from a date to the last.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ForwardLaw {
    /// Its chance, times the discount.
    pub weight: f64,
    /// The forward level over the level.
    pub growth: f64,
    pub deviation: f64,
    /// What the cash dividends still to come are worth on the last date. Taken off only then, they
    /// leave a European value that is exactly a martingale between dividends, but a little too high.
    #[serde(skip_serializing_if = "is_zero")]
    pub dividends: f64,
}

fn is_zero(amount: &f64) -> bool {
    *amount == 0.0
}

/// The time from one event to the next.
pub struct HedgePeriod<'a> {
    pub composite: &'a Composite,
    /// The offer and the discount at its start.
    pub offer: &'a [Row],
    pub discount: f64,
    /// The prices at its start and at its end.
    pub prices: [&'a [Row]; 2],
    /// Each price's mean growth, where that is exactly known.
    pub growths: &'a [Option<f64>],
    /// About how far the first variable has yet to move.
    pub deviation: f64,
}

pub trait Hedging: Send + Sync {
    /// The value of waiting to the last date, if the level follows this mixture of laws.
    fn european(&self, laws: &[ForwardLaw], offer: &[Row], out: &mut Row);

    /// If the level grows by this on average, the amount's mean is that many times itself, plus this.
    fn mean_shift(&self, growth: f64) -> f64;

    /// What a rough delta of each asset earns over a period beyond its mean, discounted to today.
    fn delta_gain(&self, period: HedgePeriod, out: &mut Row);
}

/// What discrete exercise loses falls as one over the number of dates. So for an American, twice
/// the cash flow on all the dates less that on half of them stands for continuous exercise.
pub const ANY_TIME_WEIGHTS: [f64; 2] = [2.0, -1.0];
