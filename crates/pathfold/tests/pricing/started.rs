//! What has happened to a trade is fixed: no later day, Greek or scenario undoes it.

use pathfold::*;
use serde_json::{Value, json};

use crate::support::*;

const KNOCK_IN: &str = "on end:\n  pay(min(spot / 100, 1) if low <= 60 else 1)";
const PUT_STRUCK_AT_THE_TOP: &str = "strike = spot\non end:\n  pay(max(strike - spot, 0))";

fn share(spot: f64) -> BlackScholes {
    BlackScholes::new(spot, 0.25, 0.04).dividend_yield(0.01)
}

fn exact(model: &BlackScholes, put: European) -> f64 {
    closed_form::price(model.clone(), put).unwrap()
}

fn dated(product: Value, method: Value) -> Result<Valuation, String> {
    let job = json!({"valuation_date": "2026-12-18", "model": Model::from(share(100.0)), "product": product, "method": method});
    let job: Job = serde_json::from_value(job).map_err(|error| error.to_string())?;
    price(&job).map_err(|error| error.to_string())
}

/// The change in value when the spot moves by a share of itself.
fn change(model: BlackScholes, product: impl Into<Product>, share: f64) -> Estimate {
    let trade = Job::new(model, product).quantity(1.0);
    let totals = total([trade], &[Scenario::new("move").spot(share)]).unwrap();
    totals.rows.last().unwrap().change.unwrap()
}

#[track_caller]
fn assert_estimates(estimate: Estimate, truth: f64) {
    let allowed = 4.0 * estimate.std_error + 1e-4 * truth.abs() + 1e-12;
    assert!((estimate.value - truth).abs() <= allowed, "{estimate} is not {truth}");
}

#[test]
fn a_past_close_or_low_knocks_a_note_in() {
    let note = Script::new(KNOCK_IN).dates("end", 0.5).past_spot(-0.5, 100.0);
    let hit = (-0.02f64).exp() - exact(&share(80.0), European::put(100.0, 0.5)) / 100.0;
    let by_close = note.clone().past_spot(-0.25, 55.0);
    assert_near(&run(share(80.0), by_close.clone(), Method::default()), hit, 1e-7);
    let by_low = note.past_extremes(0.0, 58.0, 101.0);
    assert_near(&run(share(80.0), by_low, Method::default()), hit, 1e-7);
    // QuantLib 1.44's analytic barrier engine, for a note that was not hit.
    let since = by_close.start(-0.1).past_extremes(0.0, 65.0, 101.0);
    assert_near(&run(share(80.0), since, Method::default()), 0.939_613_927, 1e-5);
}

#[test]
fn a_strike_that_is_fixed_stays_put_under_greeks() {
    let top = Script::new(PUT_STRUCK_AT_THE_TOP).dates("end", 1.0);
    let block = "strike = 0\non first:\n  strike = spot\non end:\n  pay(max(strike - spot, 0))";
    let block = Script::new(block).dates("first", 0.0).dates("end", 1.0);
    let greeks = Method::default().greeks([Greek::Delta]);
    for (spot, script) in [
        (83.0, top.clone()),
        (80.0, top.clone().past_spot(-0.3, 83.0)),
        (80.0, top.past_spot(-0.6, 70.0).past_spot(-0.3, 83.0).start(-0.3)),
        (80.0, block.clone().past_spot(0.0, 83.0)),
    ] {
        let put = |spot| exact(&share(spot), European::put(83.0, 1.0));
        let result = run(share(spot), script, greeks.clone());
        assert_near(&result, put(spot), 1e-7);
        assert_estimates(result.greeks.delta[0], (put(spot + 1e-3) - put(spot - 1e-3)) / 2e-3);
        assert_eq!(result.warnings, [""; 0]);
    }
    assert!(run(share(80.0), block, greeks).warnings[0].contains("give it in history"));
}

#[test]
fn a_trade_that_starts_later_is_struck_then() {
    let put = Script::new(PUT_STRUCK_AT_THE_TOP).dates("end", 1.5).start(0.5);
    // Rubinstein's forward start: an option at the money, on a share that is delivered later.
    let value = (-0.005f64).exp() * exact(&share(100.0), European::put(100.0, 1.0));
    assert_near(&run(share(100.0), put, Method::default()), value, 0.0);
}

#[test]
fn a_note_that_todays_fixing_calls_has_no_risk() {
    let text = "on calls:\n  if spot >= 100:\n    pay(1.02)\n    stop\non end:\n  pay(spot / 100)";
    let note = Script::new(text).dates("calls", [0.0, 0.5]).dates("end", 1.0).past_spot(0.0, 100.5);
    let result = run(share(80.0), note.clone(), Method::default().greeks([Greek::Delta]));
    assert_eq!((result.price, result.greeks.delta[0].value), (1.02, 0.0));
    assert_eq!(change(share(100.5), note, -0.2).value, 0.0);
}

#[test]
fn a_scenario_comes_after_what_todays_level_has_done() {
    let barrier = |kind| Barrier::put(100.0, 1.0, kind, 101.0);
    assert_eq!(change(share(100.0), barrier(BarrierKind::DownOut), 0.1).value, 0.0);
    let put = |spot| exact(&share(spot), European::put(100.0, 1.0));
    assert_estimates(
        change(share(100.0), barrier(BarrierKind::DownIn), 0.1),
        put(110.0) - put(100.0),
    );
    let scripted = Script::new("on end:\n  pay(max(100 - spot, 0) if low <= 101 else 0)");
    assert_estimates(
        change(share(100.0), scripted.dates("end", 1.0), 0.1),
        put(110.0) - put(100.0),
    );
    let struck = Script::new(PUT_STRUCK_AT_THE_TOP).dates("end", 1.0);
    assert_estimates(change(share(100.0), struck, -0.2), put(80.0) - put(100.0));

    // Goldman, Sosin and Gatto's formula, with a maximum so far of 100.
    let model = BlackScholes::new(100.0, 0.25, 0.04);
    assert_estimates(
        change(model.clone(), Lookback::put(Strike::Floating, 1.0), -0.2),
        2.624_524_4,
    );
    let scripted = Script::new("on end:\n  pay(high - spot)").dates("end", 1.0);
    assert_estimates(change(model, scripted, -0.2), 2.624_524_4);
}

#[test]
fn a_barrier_that_was_hit_stays_hit() {
    let barrier = |kind| Barrier::put(100.0, 0.5, kind, 60.0).rebate(3.0).hit(true);
    let knocked_in = run(share(80.0), barrier(BarrierKind::DownIn), Method::default());
    assert_near(&knocked_in, exact(&share(80.0), European::put(100.0, 0.5)), 1e-7);
    // Its rebate is not paid again, though today's level is beyond the barrier.
    for spot in [80.0, 50.0] {
        let greeks = Method::default().greeks([Greek::Delta]);
        let result = run(share(spot), barrier(BarrierKind::DownOut), greeks);
        assert_eq!((result.price, result.greeks.delta[0].value), (0.0, 0.0));
    }
}

#[test]
fn a_barrier_that_todays_price_hits_leaves_no_delta_of_its_own() {
    let method =
        Method::default().greeks([Greek::Delta]).greek_method(GreekMethod::Adjoint).paths(1 << 14);
    for spot in [70.0, 69.99] {
        let delta = |text: &str| {
            run(share(spot), Script::new(text).dates("end", 1.0), method.clone()).greeks.delta[0]
        };
        assert_eq!(delta("on end:\n  pay(max(spot - 60, 0) if low / 100 > 0.7 else 0)").value, 0.0);
        let put = |spot| exact(&share(spot), European::put(100.0, 1.0));
        let knocked_in = delta("on end:\n  pay(max(100 - spot, 0) if low < 70 else 0)");
        assert_estimates(knocked_in, (put(spot + 1e-3) - put(spot - 1e-3)) / 2e-3);
    }
}

#[test]
fn a_fixing_on_its_level_is_on_it_however_the_test_is_written() {
    let tests = [("spot / 57.1", "0.8"), ("spot", "0.8 * 57.1"), ("spot / 0.8", "57.1")];
    for (left, right) in tests {
        for (operator, truth) in
            [(">=", 1.0), ("<=", 1.0), ("==", 1.0), ("<", 0.0), (">", 0.0), ("!=", 0.0)]
        {
            let text = format!("on fixing:\n  pay(1 + ({left} {operator} {right}))");
            let script = Script::new(&text).dates("fixing", 0.0).past_spot(0.0, 45.68);
            assert_eq!(plain(share(100.0), script, 64).price, 1.0 + truth, "{text}");
        }
    }
}

#[test]
fn a_past_price_below_zero_is_refused_and_zero_is_doubted() {
    let note = |close| Script::new(KNOCK_IN).dates("end", 0.5).past_spot(-0.01, close);
    assert_refused(&Job::new(share(80.0), note(-1.0)), "history");
    assert!(plain(share(80.0), note(0.0), 4096).warnings[0].contains("history has a price of 0"));
}

fn cash_flow_dates(result: &Valuation) -> Vec<String> {
    result.cash_flows.iter().map(|flow| flow.date.unwrap().to_string()).collect()
}

#[test]
fn months_between_two_month_ends_end_on_month_ends() {
    for (start, end, dates) in [
        ("2027-06-30", "2027-12-31", ["2027-09-30", "2027-12-31"]),
        ("2027-02-28", "2027-08-31", ["2027-05-31", "2027-08-31"]),
        ("2027-02-28", "2027-08-28", ["2027-05-28", "2027-08-28"]),
    ] {
        let coupons = json!({"type": "script", "script": "on coupons:\n  pay(1)", "start": start, "dates": {"coupons": {"every": "3M", "end": end}}});
        assert_eq!(cash_flow_dates(&dated(coupons, json!({"cash_flows": true})).unwrap()), dates);
    }
}

#[test]
fn a_late_coupon_is_a_cash_flow_on_the_day_that_it_is_paid() {
    let dates =
        json!({"fixings": ["2026-12-16", "2027-03-16"], "paid": ["2026-12-18", "2027-03-18"]});
    let script = json!({"type": "script", "script": "on fixings:\n  pay(2 * (spot > 1), paid)", "dates": dates,
        "history": [{"time": "2026-12-16", "spot": 100}]});
    let result = dated(script, json!({"cash_flows": true})).unwrap();
    assert_eq!(cash_flow_dates(&result)[0], "2026-12-18");
    assert!((result.cash_flows[0].amount - 2.0).abs() < 1e-9, "{result:?}");
}

#[test]
fn a_history_speaks_in_dates_and_a_stamp_serves_for_its_day() {
    let with = |history: Value| {
        let text = "total = 0\non days:\n  total += spot\non end:\n  pay(total)";
        let dates = json!({"days": ["2026-12-15", "2026-12-18"], "end": "2026-12-18"});
        dated(
            json!({"type": "script", "script": text, "dates": dates, "history": history}),
            json!({}),
        )
    };
    let error = with(json!([{"time": "2026-12-14", "spot": 90}])).unwrap_err();
    assert!(error.contains("no spot for 2026-12-15"), "{error}");
    let stamped =
        json!([{"time": "2026-12-15T17:30", "spot": 90}, {"time": "2026-12-18 16:00", "spot": 95}]);
    assert_eq!(with(stamped.clone()).unwrap().price, 185.0);
    let opens =
        json!([{"time": "2026-12-15T09:00", "spot": 1}, {"time": "2026-12-18T09:00", "spot": 2}]);
    let both = [stamped, opens].map(|entries| entries.as_array().unwrap().clone()).concat();
    assert_eq!(with(both.into()).unwrap().price, 185.0);
}

struct Faulty;

impl Payoff for Faulty {
    fn schedule(&self) -> Result<Schedule> {
        Ok(Schedule::new([1.0]))
    }

    fn value(&self, _: &Observations, _: &mut Row) {
        panic!("a fault in the payoff");
    }
}

#[test]
fn a_panic_is_the_error_of_its_own_job() {
    let sound = Job::new(stock(), European::call(100.0, 1.0)).method(Method::plain().paths(4096));
    let faulty = Job::new(stock(), Product::custom(Faulty)).method(Method::plain().paths(4096));
    let results = price_batch(&[sound.clone(), faulty, sound.clone()]);
    assert!(results[1].as_ref().unwrap_err().to_string().contains("a fault in the payoff"));
    assert_eq!([&results[0], &results[2]], [&price(&sound); 2]);
}

/// `policy_struck_today.json` was fitted by a release in which the strike moved with the spot.
#[test]
fn a_stored_policy_serves_a_script_that_is_struck_at_the_top() {
    let text = "strike = spot\non days:\n  holder_may_take(max(strike - spot, 0) + 0.01 * strike)";
    let script = Script::new(text).even_dates("days", 4, 0.0, 1.0);
    let policy = serde_json::from_str(include_str!("policy_struck_today.json")).unwrap();
    let stored =
        run(share(100.0), script.clone(), Method::default().lsm(Lsm::default().policy(policy)));
    assert_near(&stored, run(share(100.0), script, Method::default()).price, 0.01);
}
