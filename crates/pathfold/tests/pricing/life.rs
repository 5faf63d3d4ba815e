//! A trade from day to day: past dates, times of day, tenors, late payment and first exercise.

use pathfold::*;
use serde_json::{Value, json};

use crate::support::*;

const TODAY: &str = "2026-12-18";

fn read(today: &str, model: &Value, product: Value) -> Result<Job, String> {
    let mut stock = json!({"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05, "dividend_yield": 0.01});
    stock.as_object_mut().unwrap().extend(model.as_object().cloned().unwrap_or_default());
    let job = json!({"valuation_date": today, "model": stock, "product": product, "method": {"paths": 4096}});
    serde_json::from_value(job).map_err(|error| error.to_string())
}

fn value(product: Value) -> Result<Valuation, String> {
    price(&read(TODAY, &json!({}), product)?).map_err(|error| error.to_string())
}

fn put(kind: &str, further: Value) -> Value {
    let mut product =
        json!({"type": kind, "right": "put", "strike": 100, "maturity": "2027-12-18"});
    product.as_object_mut().unwrap().extend(further.as_object().unwrap().clone());
    product
}

fn maturity(today: &str, given: Value) -> Result<f64, String> {
    let job = read(today, &json!({}), put("european", json!({"maturity": given})))?;
    Ok(serde_json::to_value(job.product).unwrap()["maturity"].as_f64().unwrap())
}

#[test]
fn a_time_is_counted_from_the_valuation_to_the_hour() {
    for (today, given, hours) in [
        ("2026-12-18T15:00:00Z", json!("2026-12-18T16:00:00-05:00"), 6.0),
        ("2026-12-18 09:30", json!("12/18/2026 4:00 PM"), 6.5),
        (TODAY, json!("2026-12-18T16:00-05:00"), 16.0),
        ("2026-12-18T15:00:00Z", json!("2026-12-19T00:00:00Z"), 9.0),
        // A plain date is whole days away, whatever the time now.
        ("2026-12-18T15:00:00Z", json!("2026-12-18"), 0.0),
        ("2026-12-18T15:00:00", json!("2026-12-20 00:00:00"), 48.0),
        ("2027-03-27T00:00+01:00", json!("2027-03-29T00:00+02:00"), 48.0),
        (TODAY, json!(20261220), 48.0),
        (TODAY, json!(46374.5), 12.0),
        (TODAY, json!("2W"), 14.0 * 24.0),
        ("2027-01-31T12:00", json!("1M"), 28.0 * 24.0),
        (TODAY, json!("1Y 2 months"), (365.0 + 62.0) * 24.0),
        // The job's other date shows the order.
        ("18/12/2026", json!("01/02/2027"), 45.0 * 24.0),
    ] {
        let years = maturity(today, given.clone()).unwrap();
        assert!((years * 365.0 * 24.0 - hours).abs() < 1e-9, "{today} to {given}: {years}");
    }
    let undated: Product =
        serde_json::from_value(put("european", json!({"maturity": "6M"}))).unwrap();
    assert_eq!(undated, European::put(100.0, 0.5).into());
    for (today, given, cause) in [
        ("2026-12-18T15:00", "2026-12-18T16:00Z", "time zone"),
        ("2026-12-18T15:00", "2026-12-18T14:00", "expired"),
        (TODAY, "01/02/2027", "ambiguous"),
        (TODAY, "6X", "a tenor"),
    ] {
        let error = maturity(today, json!(given)).unwrap_err();
        assert!(
            error.starts_with("product.maturity") && error.contains(given) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn past_dates_price_as_if_they_had_been_taken_out() {
    let (all, coming) = (
        json!(["2026-06-18", "2026-12-17", "2027-06-18", "2027-12-18"]),
        json!(["2027-06-18", "2027-12-18"]),
    );
    for (kind, field, further, warning) in [
        ("bermudan", "exercise", json!({}), None),
        ("asian", "fixings", json!({"past_fixings": [90, 95]}), None),
        ("asian", "fixings", json!({"past_fixings": [80, 90, 95]}), Some("3 against 2")),
        (
            "barrier",
            "monitoring",
            json!({"kind": "down_in", "barrier": 90}),
            Some("not to have been hit"),
        ),
        ("lookback", "monitoring", json!({"extremum": 95}), None),
        ("lookback", "monitoring", json!({}), Some("extremum")),
    ] {
        let [stored, edited] = [&all, &coming].map(|dates| {
            let mut product = put(kind, further.clone());
            product[field] = dates.clone();
            value(product).unwrap()
        });
        assert_eq!(stored.price, edited.price, "{kind}");
        assert_eq!(
            stored.warnings.len() - edited.warnings.len(),
            usize::from(warning.is_some()),
            "{kind}"
        );
        assert!(warning.is_none_or(|words| stored.warnings.concat().contains(words)), "{stored:?}");
    }
    let error = |product| value(product).unwrap_err();
    assert!(
        error(put("asian", json!({"fixings": all, "past_fixings": [90]})))
            .starts_with("product.past_fixings")
    );
    assert!(error(put("bermudan", json!({"exercise": ["2026-06-18"]}))).contains("expired"));
    assert!(error(put("bermudan", json!({"exercise": 46464}))).contains("ambiguous"));
    assert!(error(put("asian", json!({"fixings": "1M"}))).contains("ambiguous"));
}

#[test]
fn todays_fixing_is_the_spot_unless_it_is_given() {
    let asian = |past: Value| {
        value(put("asian", json!({"fixings": ["2026-06-18", TODAY], "past_fixings": past})))
            .unwrap()
            .price
    };
    let discount = (-0.05f64).exp();
    assert!((asian(json!([90])) - 5.0 * discount).abs() < 1e-12);
    assert!((asian(json!([90, 80])) - 15.0 * discount).abs() < 1e-12);
}

#[test]
fn the_market_loses_what_has_passed() {
    let product = || put("european", json!({}));
    let [past, first, second] = ["2026-06-18", "2027-06-18", "2027-12-18"];
    let dividend = |time| json!({"time": time, "amount": 2});
    let surface = |expiries: Value, vols: Value| json!({"type": "local_vol", "vol": null, "surface": {"expiries": expiries, "strikes": [100], "vols": vols}});
    for (stored, edited) in [
        (
            json!({"dividends": [dividend(past), dividend(TODAY), dividend(first)]}),
            json!({"dividends": [dividend(first)]}),
        ),
        (
            json!({"vol": {"times": [past, first, second], "values": [0.9, 0.2, 0.3]}}),
            json!({"vol": {"times": [first, second], "values": [0.2, 0.3]}}),
        ),
        (
            json!({"vol": {"times": [past], "values": [0.3]}}),
            json!({"vol": {"times": [0], "values": [0.3]}}),
        ),
        (
            json!({"rate": {"times": [past, first], "zero_rates": [0.09, 0.02]}}),
            json!({"rate": {"times": [first], "zero_rates": [0.02]}}),
        ),
        (
            surface(json!([TODAY, first]), json!([[0.9], [0.2]])),
            surface(json!([first]), json!([[0.2]])),
        ),
    ] {
        let models = [stored, edited].map(|mut model| {
            let mut whole = json!({"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05});
            whole.as_object_mut().unwrap().append(model.as_object_mut().unwrap());
            whole.as_object_mut().unwrap().retain(|_, field| !field.is_null());
            serde_json::from_value::<Job>(
                json!({"valuation_date": TODAY, "model": whole, "product": product()}),
            )
            .unwrap()
        });
        assert_eq!(models[0], models[1]);
    }
    let stale = json!({"rate": {"times": [past, first], "discount_factors": [0.99, 0.95]}});
    assert!(read(TODAY, &stale, product()).unwrap_err().starts_with("model.rate.times"));
}

#[test]
fn a_late_payment_is_discounted_for_longer() {
    // The rate changes between the maturity and the payment.
    let model = BlackScholes::new(100.0, 0.2, Curve::new([1.1, 2.0], [0.05, 0.15]));
    let delay = (-0.05f64 * 0.1 - 0.15 * 0.4).exp();
    let knock_in = Barrier::put(100.0, 1.0, BarrierKind::DownIn, 90.0).rebate(2.0);
    let script =
        Script::new("on maturity:\n    pay(max(spot - 90, 0) + 1)").dates("maturity", [1.0]);
    let pairs: [[Product; 2]; 8] = [
        [European::call(100.0, 1.0).into(), European::call(100.0, 1.0).payment(1.5).into()],
        [Digital::call(100.0, 1.0).into(), Digital::call(100.0, 1.0).payment(1.5).into()],
        [Asian::call(100.0, 1.0, 4).into(), Asian::call(100.0, 1.0, 4).payment(1.5).into()],
        [Lookback::call(100.0, 1.0).into(), Lookback::call(100.0, 1.0).payment(1.5).into()],
        [ZeroCouponBond::new(1.0).into(), ZeroCouponBond::new(1.0).payment(1.5).into()],
        [Bermudan::put(100.0, 1.0, 1).into(), Bermudan::put(100.0, 1.0, 1).payment(1.5).into()],
        [knock_in.clone().into(), knock_in.payment(1.5).into()],
        [script.clone().into(), script.payment(1.5).into()],
    ];
    for [on_time, late] in pairs {
        let [on_time, late] = [on_time, late]
            .map(|product| run(model.clone(), product, Method::new().paths(1 << 14)));
        assert_near(&late, delay * on_time.price, 4.0 * on_time.std_error + 1e-9);
    }
    let late = European::call(100.0, 1.0).payment(1.5);
    let exact = closed_form::price(model.clone(), late.clone()).unwrap();
    assert!((exact - delay * 10.450_583_572).abs() < 1e-8);
    let levels = Method::new().scheme(Scheme::Milstein).multilevel(Multilevel::new(0.02));
    assert_near(&run(model.clone(), late, levels.clone()), exact, 0.02);
    let digital = Digital::call(100.0, 1.0).cash(10.0).payment(1.5);
    assert_near(
        &run(model.clone(), digital.clone(), levels),
        closed_form::price(model, digital).unwrap(),
        0.02,
    );
    assert_refused(&Job::new(stock(), European::call(100.0, 1.0).payment(0.5)), "product.payment");
}

#[test]
fn the_greeks_of_a_late_payment_are_the_formulas() {
    let exact = |rate: f64, passed: f64| {
        let on_time = European::call(100.0, 1.0 - passed);
        closed_form::price(BlackScholes::new(100.0, 0.2, rate), on_time).unwrap()
            * (-0.5 * rate).exp()
    };
    let rho = (exact(0.0501, 0.0) - exact(0.0499, 0.0)) / 2e-4;
    let theta = (exact(0.05, 1e-4) - exact(0.05, -1e-4)) / 2e-4;
    let (model, late) =
        (BlackScholes::new(100.0, 0.2, 0.05), European::call(100.0, 1.0).payment(1.5));
    let formula = closed_form::greeks(&model, &late).unwrap();
    assert!(
        (formula.rho - rho).abs() < 1e-4 && (formula.theta - theta).abs() < 1e-4,
        "{formula:?}"
    );
    for way in [GreekMethod::Bump, GreekMethod::Pathwise, GreekMethod::LikelihoodRatio] {
        let method =
            Method::new().paths(1 << 16).greeks([Greek::Rho, Greek::Theta]).greek_method(way);
        let greeks = run(model.clone(), late.clone(), method).greeks;
        for (estimate, truth) in [(greeks.rho.unwrap(), rho), (greeks.theta.unwrap(), theta)] {
            assert!(
                (estimate.value - truth).abs() < 4.0 * estimate.std_error + 0.01,
                "{way}: {estimate} is not {truth}"
            );
        }
    }
}

/// A put on [`stock`] by a binomial tree, with what exercise pays for each unit at a step, if anything.
fn tree(strike: f64, maturity: f64, steps: usize, worth: impl Fn(usize) -> f64) -> f64 {
    let dt = maturity / steps as f64;
    let (up, discount) = ((0.2 * dt.sqrt()).exp(), (-0.05 * dt).exp());
    let chance = ((0.04 * dt).exp() - 1.0 / up) / (up - 1.0 / up);
    let mut values = vec![0.0; steps + 2];
    for step in (0..=steps).rev() {
        let (worth, mut spot) = (worth(step), 100.0 / up.powi(step as i32));
        for node in 0..=step {
            let waiting = discount * (chance * values[node + 1] + (1.0 - chance) * values[node]);
            values[node] = f64::max(waiting, worth * (strike - spot));
            spot *= up * up;
        }
    }
    values[0]
}

#[test]
fn only_an_exercise_at_maturity_is_paid_late() {
    let delay = (-0.05f64 * 0.9).exp();
    let truth = tree(110.0, 1.0, 4000, |step| {
        if step == 4000 { delay } else { f64::from(step % 1000 == 0 && step > 0) }
    });
    assert_near(
        &run(stock(), Bermudan::put(110.0, 1.0, 4).payment(1.9), Method::new()),
        truth,
        0.005,
    );
    let [on_time, late] = [American::put(110.0, 1.0), American::put(110.0, 1.0).payment(1.9)]
        .map(|option| run(stock(), option, Method::new().paths(4096)).price);
    assert_eq!(on_time, late);
    let last_day = Bermudan::put(110.0, 0.0, [-0.5, 0.0]).payment(0.9);
    assert_near(&run(stock(), last_day, Method::new()), 10.0 * delay, 1e-12);
}

#[test]
fn an_american_cannot_be_exercised_before_its_first_date() {
    // With the tree's steps kept, a later today is a shorter tree.
    let truth = |passed: usize| {
        tree(125.0, (4000 - passed) as f64 / 4000.0, 4000 - passed, |step| {
            f64::from(step + passed >= 2000)
        })
    };
    let option = American::put(125.0, 1.0).first_exercise(0.5);
    let result = run(stock(), option.clone(), Method::new().greeks([Greek::Theta]));
    assert_near(&result, truth(0), 0.01);
    assert!(result.price < 25.0 && result.warnings.is_empty(), "{result:?}");
    let (theta, by_tree) = (result.greeks.theta.unwrap(), (truth(40) - truth(0)) / 0.01);
    assert!(
        (theta.value - by_tree).abs() < 4.0 * theta.std_error + 0.05,
        "{theta} is not {by_tree}"
    );

    let european = closed_form::price(stock(), European::put(125.0, 1.0)).unwrap();
    let quick = |option: American| run(stock(), option, Method::new().paths(4096));
    assert_near(&quick(option.clone().first_exercise(1.0)), european, 1e-6);
    assert_eq!(quick(option.clone().first_exercise(-0.5)), quick(American::put(125.0, 1.0)));
    assert_refused(&Job::new(stock(), option.first_exercise(1.5)), "product.first_exercise");
}

#[test]
fn a_stored_policy_keeps_its_first_exercise() {
    let option = American::put(125.0, 1.0).first_exercise(0.5);
    let job =
        |option: &American| Job::new(stock(), option.clone()).method(Method::new().paths(4096));
    let policy = Engine::new().policy(&job(&option)).unwrap().policy;
    let stored = |option| {
        job(option).method(Method::new().paths(4096).lsm(Lsm::new().policy(policy.clone())))
    };
    assert_eq!(price(&stored(&option)).unwrap().price, price(&job(&option)).unwrap().price);
    assert_refused(&stored(&American::put(125.0, 1.0)), "method.lsm.policy");
}

#[test]
fn a_rule_of_dates_keeps_the_time_of_day_of_its_end() {
    let dates = json!({"closes": {"every": "1D", "end": "2026-12-21T16:00"}});
    let product = json!({"type": "script", "script": "on closes:\n    pay(1)", "dates": dates});
    let job = read("2026-12-18T10:00", &json!({}), product).unwrap();
    let times: Vec<f64> = serde_json::from_value(
        serde_json::to_value(job.product).unwrap()["dates"]["closes"].take(),
    )
    .unwrap();
    assert_eq!(
        Vec::from_iter(times.iter().map(|time| (time * 365.0 * 24.0).round())),
        [30.0, 54.0, 78.0]
    );
}
