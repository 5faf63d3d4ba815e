//! Scripts in which the holder or the issuer may end the contract.

use pathfold::*;

use crate::lattice::PUT;
use crate::support::*;

/// By backward induction on a grid.
const CALLABLE: f64 = 1.00580722;

fn market() -> BlackScholes {
    BlackScholes::new(100.0, 0.25, 0.04).dividend_yield(0.015)
}

fn callable(coupon: f64) -> Script {
    let text = "
        on quarters:
            if spot >= 70: pay(coupon)
            if index < 7: issuer_may_pay(1)
            else: pay(spot / 100 if spot < 70 else 1)
        ";
    Script::new(text).even_dates("quarters", 8, 0.0, 2.0).term("coupon", coupon)
}

fn bounded() -> Method {
    Method::new().lsm(Lsm::new().upper_bound())
}

#[test]
#[ignore = "is slow"]
fn the_issuers_policy_and_its_dual_bound_enclose_the_value() {
    let result = run(market(), callable(0.03), bounded());
    let bound = result.lower_bound.unwrap();
    assert!(result.upper_bound.is_none() && result.price - bound.value < 1e-3, "{result:?}");
    assert!(
        bound.value - 3.0 * bound.std_error < CALLABLE
            && CALLABLE < result.price + 3.0 * result.std_error,
        "{result:?}"
    );
}

#[test]
#[ignore = "is slow"]
fn the_holders_policy_and_its_dual_bound_enclose_the_value() {
    // The payment keeps it from being taken for a plain Bermudan.
    let script =
        Script::new("on first: pay(1)\non dates: holder_may_take(40 - spot)").dates("first", 0.0);
    let result = run(PUT.model(), script.even_dates("dates", 10, 0.0, 1.0), bounded());
    let (bound, truth) = (result.upper_bound.unwrap(), 1.0 + PUT.bermudan(10));
    assert_near(&result, truth, 0.002);
    assert!(
        truth < bound.value + 3.0 * bound.std_error && bound.value < truth + 0.02,
        "{result:?}"
    );
}

#[test]
fn when_both_may_end_it_for_the_same_amount_that_is_the_value() {
    let text =
        "on dates:\n holder_may_take(spot)\n issuer_may_pay(spot)\n pay(30 * (spot > 100) - 15)";
    let job = Job::new(market(), Script::new(text).dates("dates", [0.5, 1.0, 1.5]));
    assert_near(&price(&job).unwrap(), 100.0 * (-0.015f64 * 0.5).exp(), 1e-9);
    assert_refused(&job.method(bounded()), "method.lsm.upper_bound");
}

#[test]
fn a_choice_today_is_made_and_one_in_the_past_was_not_taken() {
    let script = Script::new("on dates: holder_may_take(amounts[index])\non end: pay(spot)")
        .dates("dates", [-1.0, 0.0])
        .dates("end", 1.0);
    let value =
        |today: f64| run(market(), script.clone().term("amounts", [500.0, today]), Method::new());
    assert_near(&value(105.0), 105.0, 1e-12);
    assert_near(&value(95.0), 100.0 * (-0.015f64).exp(), 0.0);
}

#[test]
fn a_stored_policy_gives_the_bits_of_training_and_fits_no_other_terms() {
    let job = Job::new(market(), callable(0.03)).method(Method::new().paths(1 << 14));
    let stored = serde_json::to_string(&Engine::new().policy(&job).unwrap().policy).unwrap();
    let following =
        job.method.clone().lsm(Lsm::new().policy(serde_json::from_str(&stored).unwrap()));
    assert_eq!(run(market(), callable(0.03), following.clone()).price, price(&job).unwrap().price);
    assert_refused(
        &Job::new(market(), callable(0.04)).method(following.clone()),
        "method.lsm.policy",
    );
    assert_refused(
        &Job::new(market(), Bermudan::put(100.0, 2.0, 8)).method(following),
        "method.lsm.policy",
    );
}

#[test]
fn a_policy_stored_in_format_2_still_opens() {
    let policy = serde_json::from_str(include_str!("../policy_format_2.json")).unwrap();
    let result = run(market(), callable(0.03), Method::new().lsm(Lsm::new().policy(policy)));
    assert_near(&result, CALLABLE, 3e-4);
}

#[test]
fn the_regression_sees_amounts_and_memories_of_either_sign() {
    let sold = Script::new("on dates: issuer_may_pay(spot - 40)").even_dates("dates", 10, 0.0, 1.0);
    assert_near(&run(PUT.model(), sold, Method::new()), -PUT.bermudan(10), 0.003);

    // The holder knows the first price, and takes the larger of it and 100 a little sooner.
    let (model, late) = (BlackScholes::new(100.0, 0.2, 0.05), (-0.05f64 * 0.25).exp());
    let call = closed_form::price(model.clone(), European::call(100.0 / late, 0.5)).unwrap();
    let truth = (100.0 * (-0.05f64 * 0.5).exp() + late * call) * late;
    for (stored, read) in [
        ("spot", "kept"),
        ("-spot", "-kept"),
        ("spot - 90", "kept + 90"),
        ("120 - spot", "120 - kept"),
    ] {
        let text = format!(
            "kept = 0\non first: kept = {stored}\non choice: holder_may_take(100)\non last: pay({read})"
        );
        let script =
            Script::new(&text).dates("first", 0.5).dates("choice", 0.75).dates("last", 1.0);
        assert_near(&run(model.clone(), script, Method::new()), truth, 0.002);
    }
}

/// The values are by backward induction on a grid.
#[test]
fn a_convertible_loses_little_to_its_policy_and_allows_for_that() {
    let worthless_right = "
        on dates:
            if index >= 52 and spot >= 130:
                pay(spot)
                stop
            pay(0.04)
            holder_may_take(spot)
        on end:
            pay(max(100, spot))";
    let callable = "
        on dates:
            pay(0.3)
            if index < 59:
                holder_may_take(spot)
                if index >= 11:
                    issuer_may_pay(max(103, spot))
        on end:
            pay(max(spot, 100))";
    for (model, text, count, years, truth) in [
        (BlackScholes::new(90.0, 0.35, 0.04), worthless_right, 156, 3.0, 113.306_65),
        (BlackScholes::new(95.0, 0.3, 0.04).dividend_yield(0.01), callable, 60, 5.0, 110.881_1),
    ] {
        let script = Script::new(text).even_dates("dates", count, 0.0, years).dates("end", years);
        let result = run(model, script, Method::default().paths(1 << 19));
        assert_near(&result, truth, result.bias);
        assert!((result.price - truth).abs() < 0.045 && result.bias < 0.06, "{result:?}");
    }
}
