//! Bad input gets an error that names the field.

use pathfold::*;
use serde_json::{Value, json};

use crate::support::*;

fn good_job() -> Value {
    json!({
        "model": {"type": "black_scholes", "spot": [100, 90], "vol": 0.2, "rate": 0.05, "correlation": 0.3},
        "product": {"type": "asian", "right": "call", "strike": 100, "maturity": 1, "fixings": 4},
        "method": {"paths": 100},
    })
}

fn error_of(job: Value) -> String {
    match serde_json::from_value::<Job>(job) {
        Ok(job) => price(&job).expect_err("an error").to_string(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn each_fault_is_named_and_explained() {
    for (section, field, value, explanation) in [
        ("model", "vol", json!(-0.2), "at least 0, got -0.2"),
        ("model", "vol", json!([0.2]), "as long as spot (2)"),
        ("model", "vol", json!("high"), "must be a number"),
        ("model", "spot", json!([]), "from 1 to 1000"),
        ("model", "spot", json!(vec![1; 1001]), "from 1 to 1000"),
        ("model", "spot", json!([100, 0]), "above 0"),
        ("model", "rate", json!(null), "is required"),
        ("model", "correlation", json!(null), "is required"),
        ("model", "correlation", json!(1.5), "at most 1"),
        ("model", "correlation", json!([[1, 0.2], [0.9, 1]]), "symmetric"),
        ("model", "correlation", json!([[1, 0.2], [0.2, 0.5]]), "diagonal"),
        ("model", "correlation", json!([[1, 0.2], [0.2]]), "square"),
        ("model", "correlation", json!([[1]]), "2 by 2"),
        ("model", "dividend_yeild", json!(0.01), "did you mean dividend_yield?"),
        ("model", "type", json!("black_sholes"), "did you mean black_scholes?"),
        ("product", "maturity", json!(-1), "at least 0"),
        ("product", "weights", json!([1, 2, 3]), "each of the 2 assets"),
        ("product", "fixings", json!([0.5, 1.2]), "after the maturity"),
        ("product", "fixings", json!([0.5, 0.25]), "must increase"),
        ("product", "fixings", json!([]), "past_fixings"),
        ("product", "fixings", json!(10_000_000_000u64), "from 1 to 100000"),
        ("product", "fixings", json!(2.5), "a count of dates"),
        ("product", "right", json!("Cal"), "did you mean call?"),
        ("method", "paths", json!(1), "from 2 to"),
        ("method", "paths", json!(1e300), "too large"),
        ("method", "seed", json!(-1), "whole number"),
        ("method", "tolerance", json!(0), "above 0"),
        ("method", "confidence", json!(95), "at most"),
        ("method", "lsm", json!({}), "bermudan or an american"),
    ] {
        let mut job = good_job();
        job[section][field] = value;
        let message = error_of(job);
        assert!(
            message.starts_with(&format!("{section}.{field}: ")) && message.contains(explanation),
            "{message}"
        );
    }
}

#[test]
fn nan_is_refused_wherever_it_stands() {
    let (nan, call) = (f64::NAN, European::call(100.0, 1.0));
    assert_refused(&Job::new(BlackScholes::new(nan, 0.2, 0.05), call.clone()), "spot");
    assert_refused(&Job::new(BlackScholes::new(100.0, nan, 0.05), American::put(1.0, 1.0)), "vol");
    assert_refused(&Job::new(BlackScholes::new(100.0, 0.2, nan), call.clone()), "rate");
    assert_refused(
        &Job::new(BlackScholes::basket([1.0; 2], 0.2, 0.0, nan), call.clone()),
        "correlation",
    );
    assert_refused(&Job::new(stock(), American::put(1.0, nan)), "maturity");
    assert_refused(&Job::new(stock(), Bermudan::put(1.0, 1.0, [nan])), "exercise");
    assert_refused(&Job::new(stock(), Digital::put(1.0, 1.0).cash(nan)), "cash");
    assert_refused(&Job::new(stock(), call).method(Method::new().confidence(nan)), "confidence");
}

#[test]
fn sizes_past_the_limits_are_refused_before_anything_is_allocated() {
    let wide = BlackScholes::basket(vec![100.0; 1000], 0.2, 0.05, 0.1);
    assert_refused(&Job::new(wide, Asian::call(100.0, 1.0, 100_000)), "steps");
    let greedy = Method::new().lsm(Lsm::new().training_paths(1 << 40));
    assert_refused(&Job::new(stock(), American::put(100.0, 1.0)).method(greedy), "training_paths");
    let message = Engine::new()
        .paths(stock(), &[1.0], &Method::new().paths(1 << 40))
        .unwrap_err()
        .to_string();
    assert!(message.contains("method.paths") && message.contains("GB"), "{message}");
}
