//! Contracts: how paths become cash. Every product is valued as one.
//!
//! A contract is a list of dated events. Each may change the contract's state and make payments, and
//! may then leave the holder or the issuer a choice to end it.

mod asset_variables;
mod average;
mod choices;
mod payoff;
mod scripted;
mod slopes;
pub mod tape;
mod vanilla;

pub use asset_variables::AssetVariables;
pub use average::{AveragePayoff, PayoffShape};
pub use choices::{
    ANY_TIME_WEIGHTS, BasisTerms, Choice, Choices, Decider, ForwardLaw, HedgePeriod, Hedging,
    OfferShape, Party, Terms, Variable,
};
pub use payoff::{InPlace, Payoff, PayoffContract};
pub use scripted::{Item, Reading, Scripted};
pub use slopes::{PathSlopes, Period, Slopes};
use tape::{Recorded, TapedPath};
pub use vanilla::{Intrinsic, Right, Strike, VANILLA_FIELDS, Vanilla};

use crate::Row;
use crate::path::{Observations, Schedule};

/// Something that happens on one of a contract's dates. A date may have several, or none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    /// The index of the event's date among the schedule's dates.
    pub date: usize,
    /// Whether the event may pay anything.
    pub pays: bool,
    /// The right to end the contract, which comes after the event's payments.
    pub choice: Option<Choice>,
}

/// The rows that an event works on.
pub struct EventRows<'a> {
    pub state: &'a mut [Row],
    pub scratch: &'a mut [Row],
    /// The event adds its payments to this, discounted to today.
    pub paid: &'a mut Row,
    /// An event with a choice fills these as [`OfferShape`] says, unless there are none.
    pub offer: &'a mut [Row],
}

/// A contract whose events can run as the paths reach their dates.
pub trait Stepwise {
    /// Runs an event on the observations of its own date. `survival` is each path's weight: the share of
    /// the contract that has not ended. The event adds its payments to `paid` at that weight, and lowers
    /// the weight where it ends the contract.
    fn run_weighted(&self, event: usize, seen: &Observations, rows: EventRows, survival: &mut Row);
}

/// What the engine values. Its terms have been checked.
pub trait Contract: Send + Sync {
    fn schedule(&self) -> &Schedule;

    /// The events, in the order of time.
    fn events(&self) -> &[Event];

    /// How many rows of state the contract carries from one event to the next.
    fn state_rows(&self) -> usize {
        0
    }

    fn scratch_rows(&self) -> usize {
        0
    }

    /// Sets the state to that before the first event.
    fn start(&self, state: &mut [Row]) {
        state.iter_mut().for_each(|row| row.fill(0.0));
    }

    /// Runs an event as if no choice had been taken so far. In a contract with choices, it may see
    /// only the state and the prices on its own date.
    fn run(&self, event: usize, seen: &Observations, rows: EventRows);

    /// The present value if no choice is ever taken. `rows` has room for the state and the scratch.
    fn value(&self, seen: &Observations, out: &mut Row, rows: &mut [Row]) {
        let (state, scratch) = rows.split_at_mut(self.state_rows());
        self.start(state);
        out.fill(0.0);
        for event in 0..self.events().len() {
            self.run(event, seen, EventRows { state, scratch, paid: out, offer: &mut [] });
        }
    }

    /// Whether the contract applies [`Observations::random_discount`] to all that it pays.
    fn bears_random_discounts(&self) -> bool {
        false
    }

    /// The contract again, if each event needs only its own date, so that events can run between steps.
    fn stepwise(&self) -> Option<&dyn Stepwise> {
        None
    }

    /// The contract as a script, if it is one.
    fn as_script(&self) -> Option<&dyn Scripted> {
        None
    }

    /// What an exercise policy needs, if the holder or the issuer has a choice.
    fn choices(&self) -> Option<&dyn Choices> {
        None
    }

    /// The work of valuing a path, in units of one normal draw. Chunks are sized by it.
    fn cost(&self) -> usize {
        0
    }

    /// What a user should know about how the terms were taken.
    fn warnings(&self, _level_today: f64) -> Vec<String> {
        Vec::new()
    }

    /// If today's fixing is taken from the model's spot, the field that could give that fixing instead.
    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        None
    }

    /// Whether the payoff may be discontinuous in the levels.
    fn may_jump(&self) -> bool {
        true
    }

    /// The contract as a payoff on a weighted average of levels: exactly, or as a proxy for controls.
    fn as_average(&self, _times: &[f64], _level_today: f64) -> Option<AveragePayoff> {
        None
    }

    /// Whether the value moves with today's level even though today is not one of its dates.
    fn counts_today(&self) -> bool {
        false
    }

    /// Which side today's prices are on of each barrier or kink. No bump may change one.
    fn sides_today(&self, _spots: &[f64]) -> Vec<bool> {
        Vec::new()
    }

    /// Whether a jump or a kink, on a date after today and up to `until`, may lie between two paths that
    /// stay at these prices.
    fn has_edge_between(&self, _prices: [&[f64]; 2], _until: f64) -> bool {
        false
    }

    /// See [`Payoff::is_settled`].
    fn is_settled(&self, _level_today: f64) -> bool {
        false
    }

    /// Records the present value on the adjoint's tape, if the contract can.
    fn record<'a>(&self, _path: TapedPath<'a>) -> Option<Recorded<'a>> {
        None
    }

    /// The hand-written derivatives by a lognormal path, if the contract has them.
    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        None
    }
}
