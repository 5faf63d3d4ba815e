//! A number that is probably in the wrong unit is priced as given, with a warning that names it.

use pathfold::*;
use serde_json::json;

#[test]
fn each_likely_slip_is_named_and_no_usual_value_is() {
    let lognormal = json!({"type": "black_scholes", "spot": [100, 90], "vol": 0.2, "rate": 0.03, "correlation": 0.3});
    let heston = json!({"type": "heston", "spot": 100, "rate": 0.03, "v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.4, "rho": -0.7});
    let merton = json!({"type": "merton", "spot": 100, "vol": 0.2, "rate": 0.03, "jump_intensity": 1, "jump_mean": -0.1, "jump_vol": 0.1});
    let gamma = json!({"type": "variance_gamma", "spot": 100, "vol": 0.2, "rate": 0.03, "nu": 0.2, "theta": -0.1});
    let cir = json!({"type": "cir", "r0": 0.03, "kappa": 1, "theta": 0.04, "vol": 0.1});
    let curve = |knot, value| json!({"times": [0.25, knot, 999], "values": [value, value, value]});
    let first_knot = |knot| json!({"times": [knot, 12], "values": [0.1, 0.2]});
    let dividend = |time| json!([{"time": time, "amount": 1}]);
    for (model, section, field, usual, slip) in [
        (&lognormal, "product", "maturity", json!(24), json!(25)),
        (&lognormal, "product", "weights", json!([0.6, 0.4]), json!([60, 40])),
        (&lognormal, "product", "barrier", curve(0.5, 80.0), curve(91.0, 80.0)),
        (&lognormal, "model", "vol", json!([0.2, 2]), json!([0.2, 20])),
        (&lognormal, "model", "vol", curve(10.0, 0.2), curve(30.0, 0.2)),
        (&lognormal, "model", "vol", first_knot(2), first_knot(3)),
        (&lognormal, "model", "rate", first_knot(1), first_knot(7)),
        (&lognormal, "model", "rate", json!(0.5), json!(-2)),
        (&lognormal, "model", "rate", curve(50.0, 0.03), curve(90.0, 0.03)),
        (&lognormal, "model", "dividend_yield", json!(0.1), json!(2)),
        (&lognormal, "model", "dividends", dividend(3), dividend(45)),
        (&heston, "model", "v0", json!(0.6), json!(1)),
        (&heston, "model", "theta", json!(0.6), json!(5)),
        (&heston, "model", "xi", json!(3), json!(40)),
        (&merton, "model", "vol", json!(1), json!(20)),
        (&merton, "model", "jump_mean", json!(-0.9), json!(-10)),
        (&merton, "model", "jump_vol", json!(0.5), json!(5)),
        (&gamma, "model", "nu", json!(2), json!(20)),
        (&gamma, "model", "theta", json!(-0.5), json!(-14)),
        (&cir, "model", "r0", json!(0.2), json!(3)),
        (&cir, "model", "theta", json!(0.2), json!(4)),
        (&cir, "model", "vol", json!(0.5), json!(10)),
        (&cir, "product", "maturity", json!(50), json!(91)),
    ] {
        let product = if model == &cir {
            json!({"type": "zero_coupon_bond", "maturity": 1})
        } else {
            json!({"type": "barrier", "right": "put", "strike": 100, "maturity": 1, "kind": "down_in", "barrier": 90, "monitoring": 2})
        };
        let is_named = |value| {
            let mut job = json!({"model": model, "product": product, "method": {"paths": 64}});
            job[section][field] = value;
            let result = price(&serde_json::from_value(job).unwrap()).unwrap();
            result.warnings.iter().any(|warning| warning.starts_with(field))
        };
        assert_eq!([usual, slip].map(is_named), [false, true], "{field} of {model}");
    }
}
