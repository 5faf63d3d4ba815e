//! Contracts: how paths become cash. Every product is valued as one.
//!
//! A contract is a list of dated events. Each may change the contract's state and make payments, and
//! may then leave the holder or the issuer a choice to end it.

mod asset_variables;
mod average;
mod choices;
mod itemized;
mod payoff;
mod slopes;
pub mod tape;
mod vanilla;

pub use asset_variables::AssetVariables;
pub use average::{AveragePayoff, PayoffShape};
pub use choices::{
    ANY_TIME_WEIGHTS, Choice, Choices, Decider, Emphasis, ForwardLaw, HedgePeriod, Hedging,
    OfferShape, Party, Terms, Variable,
};
pub use itemized::{Item, Itemized};
pub use payoff::{InPlace, Payoff, PayoffContract};
pub use slopes::{PathSlopes, Period, Slopes};
use tape::{Recorded, TapedPath};
pub use vanilla::{Intrinsic, Right, Strike, VANILLA_FIELDS, Vanilla};

use crate::path::{Observations, Schedule};
use crate::{Error, Row};

/// Something that happens on one of a contract's dates. A date may have several, or none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    /// Its number among the schedule's dates.
    pub date: usize,
    /// Whether it may pay anything.
    pub pays: bool,
    /// It comes after the event's payments.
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

    /// In the order of time.
    fn events(&self) -> &[Event];

    /// How many rows it carries from one event to the next.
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

    /// Whether it applies [`Observations::random_discount`] to all that it pays.
    fn bears_random_discounts(&self) -> bool {
        false
    }

    /// The contract again, if each event needs only its own date, so that events can run between steps.
    fn stepwise(&self) -> Option<&dyn Stepwise> {
        None
    }

    /// Its payments one by one, if it can tell them apart.
    fn itemized(&self) -> Option<&dyn Itemized> {
        None
    }

    /// If some path has had a payment that is not a number, the error that says which.
    fn broken_payment(&self) -> Option<Error> {
        None
    }

    /// How to make its choices, if it has any.
    fn choices(&self) -> Option<&dyn Choices> {
        None
    }

    /// About how many operations on rows a block takes, if that is much beside drawing it.
    fn cost(&self) -> usize {
        0
    }

    /// What a user should know about how the terms were taken.
    fn warnings(&self, _level_today: f64) -> Vec<String> {
        Vec::new()
    }

    /// If it has a fixing today that it takes from the model's spot, the field that could give it.
    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        None
    }

    /// Whether what it pays may jump as the levels move.
    fn may_jump(&self) -> bool {
        true
    }

    /// The contract, or something like it, as a function of the levels at the observed times.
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

    /// Its present value on a tape, if it can be written there.
    fn record<'a>(&self, _path: TapedPath<'a>) -> Option<Recorded<'a>> {
        None
    }

    /// Its derivatives by a lognormal path, if it has them by hand.
    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        None
    }
}
