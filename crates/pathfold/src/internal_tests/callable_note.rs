//! Two assets under different processes, built without the job format, to show that the engine is
//! independent of the model. The product is a worst-of note with coupons and an issuer's call.

use std::sync::Arc;

use pathfold_core::contract::*;
use pathfold_core::market::{Dividend, Market};
use pathfold_core::model::Dynamics;
use pathfold_core::process::*;

use crate::plan::Plan;
use crate::setup::Setup;
use crate::*;

/// The note's value under Black-Scholes, by backward induction on a grid.
const VALUE: f64 = 0.956875822;

fn note(model: &Dynamics, has_memory: bool) -> Arc<dyn Contract> {
    let text = "
        owed = 0
        on quarters:
            worst = min(spot / [100, 50])
            owed = has_memory * owed + 0.03
            if worst >= 0.7:
                pay(owed)
                owed = 0
            if index < 7:
                issuer_may_pay(1)
            else:
                pay(worst if worst < 0.7 else 1)
        ";
    let script = Script::new(text).even_dates("quarters", 8, 0.0, 2.0);
    script.term("has_memory", f64::from(has_memory)).contract(model, None).unwrap()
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
    MertonProcess { vol, jumps: Jumps { intensity: jump_intensity, mean: -0.1, vol: 0.2 } }
}

/// The valuation, and the duality gap of its exercise policy.
fn value(model: Dynamics, contract: Arc<dyn Contract>, method: Method) -> (Valuation, Estimate) {
    let job = Job::new(Cir::new(0.0, 0.0, 0.0, 0.0), ZeroCouponBond::new(0.0)).method(method);
    let (setup, driver) = (Setup::of(&job, model, contract).unwrap(), Engine::new().context.driver);
    let plan = Plan::new(&driver, &setup, None).unwrap();
    let outcome = Plan::run(&driver, &[&plan], &[]).unwrap().remove(0).unwrap();
    let valuation = crate::run::conclude(&driver, &plan, &outcome).unwrap();
    let gap = valuation.upper_bound.or(valuation.lower_bound).map(|bound| {
        let own_variance = bound.std_error.powi(2) - valuation.std_error.powi(2);
        Estimate::new((bound.value - valuation.price).abs(), own_variance.abs().sqrt())
    });
    (valuation, gap.unwrap_or_default())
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
#[ignore = "is slow"]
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
