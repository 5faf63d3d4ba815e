//! Running a contract's events on a model's state, to see what it pays and offers.

use pathfold_core::contract::{Choices, Contract, Event, EventRows, ForwardLaw, OfferShape};
use pathfold_core::model::Layout;
use pathfold_core::path::{Observations, Timeline};
use pathfold_core::{Result, Row};
use pathfold_kernels::row::take;

use super::Hedge;
use crate::basis::View;
use crate::policy::Strategy;
use crate::settings::no_choices;

/// Runs a contract's events and fills a [`View`], whose rows are the offer, the European value, and the prices.
#[derive(Clone, Copy)]
pub struct EventRunner<'a> {
    pub contract: &'a dyn Contract,
    pub choices: &'a dyn Choices,
    pub events: &'a [Event],
    pub offer: &'a OfferShape,
    pub layout: &'a Layout,
    pub timeline: &'a Timeline,
    needs_prices: bool,
}

impl<'a> EventRunner<'a> {
    pub fn new(
        contract: &'a dyn Contract,
        layout: &'a Layout,
        timeline: &'a Timeline,
    ) -> Result<Self> {
        let choices = contract.choices().ok_or_else(no_choices)?;
        let (events, offer) = (contract.events(), choices.offer());
        let needs_prices = contract.schedule().sees_prices();
        Ok(Self { contract, choices, events, offer, layout, timeline, needs_prices })
    }

    /// This runner, set to fill the prices too if the strategy or its hedge needs them.
    pub fn with_prices_for(self, strategy: &Strategy, hedge: Option<&Hedge>) -> Self {
        let needs_prices =
            strategy.regressors.is_custom() || hedge.is_some_and(|hedge| !hedge.is_european());
        Self { needs_prices: self.needs_prices || needs_prices, ..self }
    }

    pub fn view_rows(&self) -> usize {
        self.offer.rows() + 1 + self.layout.assets()
    }

    /// The discount factor from an event to today.
    pub fn discount(&self, event: usize) -> f64 {
        self.timeline.discounts[self.events[event].date]
    }

    pub fn view<'b>(&self, rows: &'b [Row]) -> View<'b> {
        let (offer, rest) = rows.split_at(self.offer.rows());
        View {
            variables: &offer[..self.offer.variables.len()],
            amount: &offer[self.offer.amount],
            open: &offer[self.offer.open],
            is_unbounded: self.offer.is_unbounded,
            european: &rest[0],
            prices: &rest[1..],
        }
    }

    /// Runs an event on the model's `state`. `rows.offer` must have room for a whole view, and is filled with it.
    pub fn run(&self, event: usize, laws: &[ForwardLaw], state: &[Row], rows: EventRows) {
        let EventRows { state: contract_state, scratch, paid, offer: view } = rows;
        self.fill_view(event, laws, state, view, |seen, offer| {
            self.contract.run(
                event,
                seen,
                EventRows { state: contract_state, scratch, paid, offer },
            )
        });
    }

    /// Fills a view's prices and European value, and calls `fill_offer` for the offer's rows.
    pub fn fill_view(
        &self,
        event: usize,
        laws: &[ForwardLaw],
        state: &[Row],
        mut view: &mut [Row],
        fill_offer: impl FnOnce(&Observations, &mut [Row]),
    ) {
        let offer = take(&mut view, self.offer.rows());
        let (european, prices) = view.split_at_mut(1);
        if self.needs_prices {
            self.layout.prices(state, prices);
        }
        let date = self.events[event].date;
        fill_offer(
            &Observations::of_one_date(self.layout, self.timeline, date, state, prices),
            offer,
        );
        if !laws.is_empty()
            && let Some(hedging) = self.choices.hedging()
        {
            hedging.european(laws, offer, &mut european[0]);
        }
    }
}
