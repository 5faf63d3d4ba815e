//! Scripts against formulas and the built-in products.

use pathfold::BarrierKind::*;
use pathfold::Greek::*;
use pathfold::GreekMethod::*;
use pathfold::*;

use super::{note, three_assets};
use crate::greeks::assert_greeks;
use crate::support::*;

fn at_maturity(amount: &str) -> Script {
    Script::new(&format!("on maturity:\n pay({amount})")).dates("maturity", 1.0)
}

#[test]
fn a_script_that_is_a_plain_option_is_priced_as_well_as_one() {
    let asian = Script::new(
        "total = 0\non fixings:\n total += mean(spot)\non maturity:\n pay(max(total / 12 - 100, 0))",
    );
    let pairs: [(Script, Product); 4] = [
        (at_maturity("max(mean(spot) - 100, 0)"), European::call(100.0, 1.0).into()),
        (
            at_maturity("max(0, 95 - min(spot))"),
            European::put(95.0, 1.0).on(Underlying::min()).into(),
        ),
        (
            at_maturity("max(max(spot) - 100, 0)"),
            European::call(100.0, 1.0).on(Underlying::max()).into(),
        ),
        (
            asian.even_dates("fixings", 12, 0.0, 1.0).dates("maturity", 1.0),
            Asian::call(100.0, 1.0, 12).into(),
        ),
    ];
    for (script, product) in pairs {
        let [ours, theirs] = [script.into(), product]
            .map(|product| run(basket(), product, Method::new().paths(1 << 14)));
        assert_near(&ours, theirs.price, 4.0 * theirs.std_error);
        assert!(ours.std_error < 2.0 * theirs.std_error, "{ours} against {theirs}");
    }
}

#[test]
fn one_extreme_of_a_lognormal_asset_is_exact_in_one_step() {
    let pairs: [(&str, Product); 3] = [
        ("max(spot - 95, 0) * (low > 85)", Barrier::call(95.0, 1.0, DownOut, 85.0).into()),
        ("max(105 - spot, 0) * (high >= 115)", Barrier::put(105.0, 1.0, UpIn, 115.0).into()),
        ("high - spot", Lookback::put(Strike::Floating, 1.0).into()),
    ];
    for (amount, product) in pairs {
        let result = run(stock(), at_maturity(amount), Method::new());
        assert_near(&result, closed_form::price(stock(), product).unwrap(), 0.0);
        assert!(result.method.steps == Some(1) && result.std_error < 0.002, "{result:?}");
    }
}

#[test]
fn extremes_take_in_the_history_and_start_anew_on_each_date() {
    let text =
        "lowest = 1000\non dates:\n lowest = min(lowest, low)\n if index == 2: pay(spot - lowest)";
    let started = |low: f64| {
        let script = Script::new(text).dates("dates", [-0.5, 0.4, 1.0]);
        script.past_extremes(-0.5, 99.0, 120.0).past_extremes(0.0, low, 110.0)
    };
    // The spot less the lower of 90 and the low to come is a forward and a put on that low.
    let forward = 100.0 * (-0.01f64).exp() - 90.0 * (-0.05f64).exp();
    let put = closed_form::price(stock(), Lookback::put(90.0, 1.0)).unwrap();
    assert_near(&run(stock(), started(90.0), Method::new()), forward + put, 0.0);
}

#[test]
#[ignore = "is slow"]
fn both_extremes_and_other_processes_agree_with_the_barriers() {
    let result = run(stock(), at_maturity("high - low"), Method::new().paths(1 << 15));
    let range = [Lookback::put(Strike::Floating, 1.0), Lookback::call(Strike::Floating, 1.0)];
    assert_near(
        &result,
        range.map(|half| closed_form::price(stock(), half).unwrap()).iter().sum(),
        0.0,
    );

    for model in [Model::from(heston()), merton().into(), variance_gamma().into()] {
        let method = Method::new().paths(1 << 16);
        let barrier = run(model.clone(), Barrier::call(95.0, 1.0, DownOut, 85.0), method.clone());
        let result = run(model, at_maturity("max(spot - 95, 0) * (low > 85)"), method);
        assert_near(&result, barrier.price, 3.0 * barrier.std_error);
    }
}

#[test]
fn strata_leave_the_note_unbiased_and_take_most_of_its_error() {
    let result = run(three_assets(), note(), Method::new());
    let without = run(
        three_assets(),
        note(),
        Method::new().variance_reduction([Technique::Control]).paths(1 << 22),
    );
    assert_near(&result, without.price, 3.0 * without.std_error);
    assert!(result.std_error < 2.5 * without.std_error, "{result} against {without}");
}

/// A digital on each of two dates, paid late, after some time has passed.
fn digitals(spot: f64, vol: f64, rate: f64, passed: f64) -> f64 {
    let model = BlackScholes::new(spot, vol, rate).dividend_yield(0.01);
    let digital =
        |date: f64| closed_form::price(model.clone(), Digital::call(104.0, date - passed)).unwrap();
    digital(0.5) * (-0.1 * rate).exp() + digital(1.0) * (-0.5 * rate).exp()
}

#[test]
fn all_five_greeks_hold_across_jumps_and_late_payments() {
    let script = Script::new("on dates:\n if spot > 104: pay(1, paid)")
        .dates("dates", [0.5, 1.0])
        .dates("paid", [0.6, 1.5]);
    let slope = |value: &dyn Fn(f64) -> f64| (value(1e-4) - value(-1e-4)) / 2e-4;
    let delta = |spot: f64| slope(&|bump| digitals(spot + 100.0 * bump, 0.2, 0.05, 0.0)) / 100.0;
    let truth = [
        delta(100.0),
        slope(&|bump| delta(100.0 + 100.0 * bump)) / 100.0,
        slope(&|bump| digitals(100.0, 0.2 + bump, 0.05, 0.0)),
        slope(&|bump| digitals(100.0, 0.2, 0.05 + bump, 0.0)),
        slope(&|bump| digitals(100.0, 0.2, 0.05, bump)),
    ];
    let method = Method::new().greeks([Delta, Gamma, Vega, Rho, Theta]).paths(1 << 21);
    assert_greeks(&run(stock(), script.clone(), method.clone()), &truth, 0.0, 0.1);
    assert_greeks(&run(stock(), script, method.greek_method(Bump)), &truth, 0.005, 0.1);
}

#[test]
#[ignore = "is slow"]
fn a_tolerance_and_multilevel_reach_their_errors() {
    let script = at_maturity("max(spot - 95, 0) * (low > 85)");
    let truth = closed_form::price(stock(), Barrier::call(95.0, 1.0, DownOut, 85.0)).unwrap();
    let result = run(stock(), script.clone(), Method::new().tolerance(1e-3));
    assert!(result.std_error <= 1e-3);
    assert_near(&result, truth, 0.0);
    let result = run(
        stock(),
        script,
        Method::new().scheme(Scheme::Milstein).multilevel(Multilevel::new(0.01)),
    );
    assert!((result.price - truth).abs() < 0.03 && result.levels.len() > 2, "{result:?}");
}

#[test]
fn a_price_that_stays_on_a_barrier_is_on_it() {
    for (spot, initial, level) in [(49.0, 49.0, 1.0), (70.0, 100.0, 0.7), (57.0, 100.0, 0.57)] {
        let script =
            at_maturity("spot / initial == level").term("initial", initial).term("level", level);
        assert_eq!(run(BlackScholes::new(spot, 0.0, 0.0), script, Method::new()).price, 1.0);
    }
}

#[test]
fn tenors_follow_the_calendar_where_their_end_is_a_date() {
    let days = |dates: serde_json::Value| {
        let product = serde_json::json!({"type": "script", "script": "on dates: pay(1)", "dates": {"dates": dates}});
        let job = serde_json::json!({"valuation_date": "2027-01-29", "model": stock_json(), "product": product, "method": {"cash_flows": true}});
        let result = price(&serde_json::from_value(job).unwrap()).unwrap();
        Vec::from_iter(
            result.cash_flows.iter().map(|flow| (365.0 * flow.time * 100.0).round() / 100.0),
        )
    };
    let every =
        |every, end: serde_json::Value| days(serde_json::json!({"every": every, "end": end}));
    assert_eq!(every("1M", "2027-04-15".into()), [30.0, 59.0, 76.0]);
    assert_eq!(every("weekday", "2027-02-03".into()), [3.0, 4.0, 5.0]);
    assert_eq!(every("6M", 1.into()), [182.5, 365.0]);
}

fn stock_json() -> serde_json::Value {
    serde_json::to_value(Model::from(stock())).unwrap()
}
