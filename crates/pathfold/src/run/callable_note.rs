//! A contract and a model that no job can state, to show that the engine needs to know neither: a
//! note on the worse of two assets, with coupons and an issuer's call.

use std::sync::Arc;

use pathfold_core::contract::*;
use pathfold_core::kernels::math::{min, select};
use pathfold_core::market::{Dividend, Market};
use pathfold_core::model::Dynamics;
use pathfold_core::process::*;

use crate::plan::Plan;
use crate::setup::Setup;
use crate::*;

/// By backward induction on a grid, under Black-Scholes.
const VALUE: f64 = 0.956875822;

/// Each quarter for two years it pays 3% unless the worse asset is under 70%. The issuer may then
/// repay it. At maturity it repays in full, or under 70% that share.
struct Note {
    schedule: Schedule,
    events: Vec<Event>,
    offer: OfferShape,
    /// Whether missed coupons are made up later, for which it needs a state.
    has_memory: bool,
}

fn note(model: &Dynamics, has_memory: bool) -> Arc<dyn Contract> {
    let call = Choice { party: Party::Issuer, clause: 0 };
    let variable = |emphasis| Variable { emphasis, is_distance: false };
    let mut variables = vec![variable(Emphasis::Major(1))];
    variables.resize(1 + model.hidden_rows(), variable(Emphasis::Minor(3)));
    variables.extend([Emphasis::Major(2), Emphasis::Minor(2)].map(variable));
    // The call is for 1 and always open, so one row of ones serves as both.
    let ones = variables.len();
    Arc::new(Note {
        schedule: Schedule::new(Vec::from_iter((1..=8).map(|k| 0.25 * f64::from(k)))).with_prices(),
        events: (0..8)
            .map(|date| Event { date, pays: true, choice: (date < 7).then_some(call) })
            .collect(),
        offer: OfferShape { variables, amount: ones, open: ones, is_unbounded: false },
        has_memory,
    })
}

impl Contract for Note {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn state_rows(&self) -> usize {
        usize::from(self.has_memory)
    }

    fn run(&self, date: usize, seen: &Observations, rows: EventRows) {
        let ([first, second], discount) =
            ([0, 1].map(|asset| &seen.prices(date)[asset]), seen.discount(date));
        let (mut worst, mut forgotten, paid) = (Row::ZERO, Row::ZERO, rows.paid);
        let owed = rows.state.first_mut().unwrap_or(&mut forgotten);
        each_path!(|p| {
            worst[p] = min(first[p] / 100.0, second[p] / 50.0);
            let coupon = select(worst[p] >= 0.7, owed[p] + 0.03, 0.0);
            let repaid = f64::from(date == 7) * select(worst[p] < 0.7, worst[p], 1.0);
            (paid[p], owed[p]) = (paid[p] + discount * (coupon + repaid), owed[p] + 0.03 - coupon)
        });
        let [main, hidden @ .., best, memory, ones] = rows.offer else { return };
        each_path!(
            |p| (main[p], best[p]) = (worst[p], first[p] / 100.0 + second[p] / 50.0 - worst[p])
        );
        hidden
            .iter_mut()
            .zip(&seen.layout().hidden)
            .for_each(|(row, &index)| row.clone_from(&seen.state(date)[index]));
        memory.set_scaled(f64::from(self.has_memory), owed);
        ones.fill(1.0);
    }

    fn choices(&self) -> Option<&dyn Choices> {
        Some(self)
    }
}

impl Choices for Note {
    fn offer(&self) -> &OfferShape {
        &self.offer
    }

    fn terms(&self) -> Terms {
        Terms::Digest("note".to_owned())
    }
}

fn model(
    first: impl Process + 'static,
    second: impl Process + 'static,
    dividends: Vec<Dividend>,
) -> Dynamics {
    let market = Market {
        dividend_yield: 0.015.into(),
        correlation: Some(0.5.into()),
        dividends,
        ..Market::new([100.0, 50.0], Some(0.04.into()))
    };
    Dynamics::new(market, vec![Arc::new(first), Arc::new(second)]).unwrap()
}

fn lognormal(vol: f64) -> BlackScholesProcess {
    BlackScholesProcess { vol: vol.into() }
}

fn heston(vol: f64, xi: f64) -> HestonProcess {
    HestonProcess { v0: vol * vol, kappa: 2.0, theta: vol * vol, xi, rho: -0.6 }
}

fn merton(vol: f64, jump_intensity: f64) -> MertonProcess {
    MertonProcess { vol, jump_intensity, jump_mean: -0.1, jump_vol: 0.2 }
}

/// The result, and how far its policy may be from the best.
fn value(model: Dynamics, contract: Arc<dyn Contract>, method: Method) -> (Valuation, Estimate) {
    let job = Job::new(Cir::new(0.0, 0.0, 0.0, 0.0), ZeroCouponBond::new(0.0)).method(method);
    let (setup, Engine { driver }) = (Setup::of(&job, model, contract).unwrap(), Engine::new());
    let plan = Plan::new(&driver, &setup, None).unwrap();
    let outcome = Plan::run(&driver, &[&plan], &[]).unwrap().remove(0).unwrap();
    (Valuation::new(&plan, &outcome), plan.duality_gap.map(|dual| dual.gap).unwrap_or_default())
}

#[test]
fn any_two_processes_that_are_lognormal_give_its_value() {
    for model in [
        model(lognormal(0.25), lognormal(0.3), vec![]),
        model(heston(0.25, 1e-6), lognormal(0.3), vec![]),
        model(merton(0.25, 0.0), heston(0.3, 1e-6), vec![]),
    ] {
        let (result, _) = value(model.clone(), note(&model, false), Method::new());
        // An issuer who calls at the wrong times pays more.
        let excess = result.price - VALUE;
        assert!(
            (-4.0 * result.std_error..4.0 * result.std_error + 3e-4).contains(&excess),
            "{result}"
        );
    }
}

#[test]
fn with_a_state_a_variance_jumps_and_a_dividend_the_dual_bound_is_close() {
    let model = model(
        heston(0.25, 0.5),
        merton(0.2, 1.0),
        vec![Dividend { time: 0.6, amount: 2.0, asset: 1 }],
    );
    let method = Method::new().paths(1 << 16).scheme(Scheme::Qe).steps(8);
    let (with_memory, gap) =
        value(model.clone(), note(&model, true), method.clone().lsm(Lsm::new().upper_bound()));
    assert!((0.0..1e-3).contains(&gap.value), "{gap}");
    let (without, _) = value(model.clone(), note(&model, false), method);
    assert!(with_memory.price > without.price + 0.003, "{with_memory} against {without}");
}

/// The mean of the product of the two prices.
struct Product;

impl Payoff for Product {
    fn schedule(&self) -> Result<Schedule> {
        Ok(Schedule::new([1.0]).on(Underlying::geometric().weights([1.0, 1.0])))
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        out.clone_from(&seen.levels()[0]);
    }
}

#[test]
fn the_correlation_is_that_of_the_diffusions_alone() {
    let truth = 5000.0 * (2.0 * 0.025 + 0.5 * 0.25 * 0.3f64).exp();
    for model in [
        model(merton(0.25, 2.0), merton(0.3, 3.0), vec![]),
        model(heston(0.25, 1e-6), merton(0.3, 3.0), vec![]),
    ] {
        let (result, _) =
            value(model, PayoffContract::of(Arc::new(Product)).unwrap(), Method::new());
        assert!(
            (result.price - truth).abs() < 4.0 * result.std_error && result.std_error < 5.0,
            "{result} is not {truth}"
        );
    }
}
