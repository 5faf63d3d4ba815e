//! Curves, cash dividends and dates.

use pathfold::BarrierKind::*;
use pathfold::*;
use serde_json::json;

use crate::support::*;

fn curves() -> BlackScholes {
    BlackScholes::new(
        100.0,
        Curve::new([0.5, 1.0], [0.1, 0.3]),
        Curve::new([0.25, 2.0], [0.01, 0.09]),
    )
    .dividend_yield(Curve::new([0.8, 1.0], [0.0, 0.1]))
}

#[test]
fn a_european_sees_only_the_averages_of_curves() {
    let (flat, call) = (
        BlackScholes::new(100.0, 0.05f64.sqrt(), 0.07).dividend_yield(0.02),
        European::call(100.0, 1.0),
    );
    let truth = closed_form::price(flat, call.clone()).unwrap();
    assert_near(&run(curves(), call.clone(), Method::new()), truth, 0.0);
    assert_near(&run(curves(), call, Method::new().scheme(Scheme::Milstein)), truth, 0.002 * truth);
}

#[test]
fn vols_that_change_out_of_step_decorrelate_the_assets() {
    // Each asset moves only while the other is still, so their correlation is of no account.
    let vols = [Curve::new([0.5, 1.0], [0.4, 0.0]), Curve::new([0.5, 1.0], [0.0, 0.4])];
    let (model, exchange) = (
        BlackScholes::basket([100.0; 2], vols, 0.0, 0.9),
        European::call(0.0, 1.0).on(Underlying::spread()),
    );
    let truth =
        closed_form::price(BlackScholes::new(100.0, 0.4, 0.0), European::call(100.0, 1.0)).unwrap();
    assert_near(&run(model.clone(), exchange, Method::new()), truth, 0.0);
    assert_near(
        &run(model, Bermudan::call(0.0, 1.0, 3).on(Underlying::spread()), Method::new()),
        truth,
        0.02,
    );
}

#[test]
fn bridges_under_curves_and_dividends_need_no_more_steps() {
    for model in [curves(), stock().dividend(0.4, 6.0, 0)] {
        for product in [
            Product::from(Barrier::call(95.0, 1.0, DownOut, 88.0).rebate(4.0)),
            Lookback::put(100.0, 1.0).into(),
        ] {
            let [few, many] = [1, 50].map(|steps| {
                run(model.clone(), product.clone(), Method::new().steps(steps).seed(steps as u64))
            });
            assert_near(&few, many.price, 4.0 * many.std_error);
        }
    }
}

#[test]
fn cash_dividends_match_finite_differences() {
    // QuantLib 1.44, on the spot model.
    let model =
        BlackScholes::new(102.694, 0.404, 0.043).dividend(1.6, 3.021, 0).dividend(0.6, 2.081, 0);
    for method in
        [Method::new(), Method::plain().variance_reduction([Technique::Control]).paths(1 << 22)]
    {
        assert_near(&run(model.clone(), European::call(103.716, 2.0), method), 23.70976, 0.002);
    }
}

#[test]
fn an_american_call_exercises_just_before_a_dividend() {
    // The dividend takes everything, so the call is a European that ends just before it.
    let (model, truth) = (BlackScholes::new(100.0, 0.2, 0.05), European::call(95.0, 0.37));
    let result = run(
        model.clone().dividend(0.37, 1e4, 0),
        American::call(95.0, 1.0),
        Method::new().greeks([Greek::Delta]),
    );
    assert_near(&result, closed_form::price(model.clone(), truth.clone()).unwrap(), 0.005);
    assert!(
        (result.greeks.delta[0].value - closed_form::greeks(&model, &truth).unwrap().delta).abs()
            < 0.005
    );
}

#[test]
fn a_price_stops_at_zero_and_only_its_own_asset_pays() {
    let model = BlackScholes::basket([100.0, 50.0], 0.2, 0.0, 0.5)
        .dividend(1.0, 1e4, 1)
        .dividend(1.5, 1e4, 0);
    let paths = Engine::new().paths(model, &[0.99, 1.0], &Method::new().paths(300)).unwrap();
    assert!(
        paths
            .indexed_iter()
            .all(|((_, date, asset), &price)| (price == 0.0) == ((date, asset) == (1, 1)))
    );
    assert_refused(
        &Job::new(stock().dividend(0.5, 1.0, 1), European::call(1.0, 1.0)),
        "dividends.asset",
    );
}

#[test]
fn greeks_with_a_dividend_keep_its_date() {
    let value = |spot, maturity, method| {
        run(
            BlackScholes::new(spot, 0.3, 0.05).dividend(0.999, 5.0, 0),
            European::put(100.0, maturity),
            method,
        )
    };
    let greeks =
        value(100.0, 1.0, Method::new().greeks([Greek::Delta, Greek::MaturityTheta])).greeks;
    let price = |spot, maturity| value(spot, maturity, Method::new()).price;
    assert!((greeks.delta[0].value - (price(100.5, 1.0) - price(99.5, 1.0))).abs() < 2e-3);
    assert!(
        (greeks.maturity_theta.unwrap().value - (price(100.0, 1.0) - price(100.0, 1.02)) / 0.02)
            .abs()
            < 0.15,
        "{greeks:?}"
    );
}

#[test]
fn dates_stand_for_times_everywhere() {
    let job = |today: serde_json::Value, day_count, [early, late]: [serde_json::Value; 2]| {
        let curve = |values| json!({"times": [early, late], "values": values});
        let model = json!({"type": "black_scholes", "spot": 100, "vol": curve([0.2, 0.3]), "rate": 0.05, "dividends": [{"time": early, "amount": 1}]});
        let product = json!({"type": "barrier", "right": "put", "strike": 100, "maturity": late, "kind": "up_out", "barrier": curve([120.0, 130.0]), "monitoring": [early, late]});
        serde_json::from_value::<Job>(json!({"valuation_date": today, "day_count": day_count, "model": model, "product": product})).unwrap()
    };
    // 2028 is a leap year.
    let dates = [json!("2028-03-01"), json!("2028-12-31")];
    for (day_count, days) in [(None, 365.0), (Some("actual_360"), 360.0)] {
        assert_eq!(
            job(json!("2027-12-31"), day_count, dates.clone()),
            job(json!(null), None, [json!(61.0 / days), json!(366.0 / days)])
        );
    }
    assert_eq!(
        Calendar::new("2027-12-31", DayCount::Actual360).unwrap().years("2028-12-25"),
        Ok(1.0)
    );
}

#[test]
fn a_counted_date_that_rounding_takes_off_a_dividend_or_a_knot_is_still_on_it() {
    let stepped = Barrier::call(100.0, 0.4, UpOut, Curve::new([0.3, 0.9], [105.0, 200.0]));
    let pairs: [[Product; 2]; 3] = [
        [Asian::call(100.0, 0.3, 3).into(), Asian::call(100.0, 0.3, [0.1, 0.2, 0.3]).into()],
        [Bermudan::call(90.0, 0.3, 3).into(), Bermudan::call(90.0, 0.3, [0.1, 0.2, 0.3]).into()],
        [stepped.clone().monitoring(4).into(), stepped.monitoring([0.1, 0.2, 0.3, 0.4]).into()],
    ];
    for pair in pairs {
        let [counted, listed] =
            pair.map(|product| run(stock().dividend(0.1, 10.0, 0), product, Method::new()));
        assert_near(&counted, listed.price, 4.0 * listed.std_error + 1e-3);
    }
}
