//! Greeks by the reverse sweep, against formulas and a lattice. `matrix.rs` sets each against bumps.

use pathfold::Greek::*;
use pathfold::GreekMethod::Adjoint;
use pathfold::*;

use crate::lattice::{Lattice, PUT};
use crate::support::*;

fn adjoint(greeks: &[Greek]) -> Method {
    Method::new().paths(1 << 16).greeks(greeks).greek_method(Adjoint)
}

/// The slope at 0 of a closed form.
fn slope<M: Into<Model>, P: Into<Product>>(moved: impl Fn(f64) -> (M, P)) -> f64 {
    let value = |size| {
        let (model, product) = moved(size);
        closed_form::price(model, product).unwrap()
    };
    (value(1e-4) - value(-1e-4)) / 2e-4
}

/// Within its error, which must itself be under this share of the truth.
#[track_caller]
fn assert_is(greek: Estimate, truth: f64, share: f64) {
    let is_near = (greek.value - truth).abs() <= 4.0 * greek.std_error + greek.bias + 1e-7;
    assert!(is_near && greek.total_error() <= share * truth.abs() + 1e-9, "{greek} is not {truth}");
}

#[test]
fn hestons_parameters_have_the_slopes_of_its_formula() {
    let model = |[v0, kappa, theta, xi, rho]: [f64; 5]| {
        Heston::new(100.0, 0.06 + v0, 0.05)
            .reversion(2.0 + kappa, 0.03 + theta)
            .vol_of_vol(0.6 + xi, -0.6 + rho)
    };
    let put =
        |model: Heston, strike| closed_form::price(model, European::put(strike, 1.0)).unwrap();
    let digital = |model: Heston| (put(model.clone(), 100.01) - put(model, 99.99)) / 0.02;
    let products: [(Product, &dyn Fn(Heston) -> f64); 2] = [
        (European::put(90.0, 1.0).into(), &|model| put(model, 90.0)),
        (Digital::put(100.0, 1.0).into(), &digital),
    ];
    for (product, value) in products {
        for method in [Adjoint, GreekMethod::Bump] {
            let method = adjoint(&[ByV0, ByKappa, ByTheta, ByXi, ByRho]).greek_method(method);
            let Greeks { by_v0, by_kappa, by_theta, by_xi, by_rho, .. } =
                run(model([0.0; 5]), product.clone(), method).greeks;
            for (index, greek) in
                [by_v0, by_kappa, by_theta, by_xi, by_rho].concat().into_iter().enumerate()
            {
                let moved = |size| {
                    value(model(std::array::from_fn(|each| f64::from(each == index) * size)))
                };
                let truth = (moved(1e-3) - moved(-1e-3)) / 2e-3;
                assert_is(greek, truth, 0.2);
            }
        }
    }
}

#[test]
fn correlations_yields_and_a_curves_points_have_the_slopes_of_a_formula() {
    let product = European::call(100.0, 1.5).on(Underlying::geometric());
    let model = |correlation: f64, dividends: f64, point: f64| {
        let matrix = ndarray::array![
            [1.0, 0.5, 0.2 + correlation],
            [0.5, 1.0, -0.1],
            [0.2 + correlation, -0.1, 1.0]
        ];
        let rate = Curve::zero_rates([0.5, 1.0, 2.0], [0.02, 0.03 + point, 0.04]);
        let model = BlackScholes::basket([100.0; 3], [0.2, 0.3, 0.4], rate, matrix);
        (model.dividend_yield([0.01, 0.02 + dividends, 0.0]), product.clone())
    };
    let greeks = run(
        model(0.0, 0.0, 0.0).0,
        product.clone(),
        adjoint(&[Rho, RhoByPoint, ByYield, ByCorrelation]),
    )
    .greeks;
    assert_is(greeks.by_correlation[0][2], slope(|size| model(size, 0.0, 0.0)), 0.01);
    assert_eq!(
        (greeks.by_correlation[2][0], greeks.by_correlation[1][1].value),
        (greeks.by_correlation[0][2], 0.0)
    );
    assert_is(greeks.by_yield[1], slope(|size| model(0.0, size, 0.0)), 1e-3);
    assert_is(greeks.rho_by_point[1], slope(|size| model(0.0, 0.0, size)), 1e-3);
    let total: f64 = greeks.rho_by_point.iter().map(|point| point.value).sum();
    assert!((total / greeks.rho.unwrap().value - 1.0).abs() < 1e-6);
}

/// Each pays 1 in a year if the price is then over the strike.
const DIGITALS: [&str; 5] = [
    "on end:\n if spot > strike:\n  pay(1)",
    // Paths sit on this boundary.
    "on end:\n if max(spot - strike, 0) > 0:\n  pay(1)",
    "on end:\n pay(1 if max(spot - strike, 0) else 0)",
    // One boundary in several comparisons.
    "on end:\n if spot / strike > 1:\n  if spot > strike:\n   if not spot <= strike:\n    pay(1)",
    // A count of outcomes, which has no slope of its own.
    "n = 0\non end:\n n += spot > strike\n n += spot > 0\n if n >= 2:\n  pay(1)",
];

#[test]
fn a_jump_counts_however_it_is_written_and_in_any_unit() {
    for (text, unit) in DIGITALS.into_iter().zip([1.0, 1e-6, 1e6, 1.0, 1.0]) {
        let market = |spot: f64, vol: f64, strike: f64| {
            (
                BlackScholes::new(unit * (100.0 + spot), 0.2 + vol, 0.05),
                Digital::call(unit * (115.0 + strike), 1.0),
            )
        };
        let (model, script) = (
            market(0.0, 0.0, 0.0).0,
            Script::new(text).dates("end", 1.0).term("strike", unit * 115.0),
        );
        let method = adjoint(&[Delta, Vega, ByTerm]).variance_reduction([]).paths(1 << 18);
        let result = run(model.clone(), script.clone(), method.clone());
        assert_is(result.greeks.delta[0], slope(|size| market(size, 0.0, 0.0)) / unit, 0.01);
        assert_is(result.greeks.vega[0], slope(|size| market(0.0, size, 0.0)), 0.01);
        assert_is(
            result.greeks.by_term["strike"][0],
            slope(|size| market(0.0, 0.0, size)) / unit,
            0.02,
        );
        assert_eq!(result.price, run(model, script, method.greeks([])).price);
    }
}

#[test]
fn a_boundary_or_a_kink_that_is_close_by_does_no_harm() {
    let stock = |spot: f64, vol: f64| BlackScholes::new(100.0 + spot, 0.2 + vol, 0.05);
    let over = |strike| Product::from(Digital::call(strike, 1.0));
    let call = |strike| Product::from(European::call(strike, 1.0));
    // Each script, and the closed forms that it is a sum of.
    let cases = [
        ("pay(125 < spot < 126)", vec![(1.0, over(125.0)), (-1.0, over(126.0))]),
        (
            "pay(max(spot - 120, 0) if spot < 125 else 0)",
            vec![(1.0, call(120.0)), (-1.0, call(125.0)), (-5.0, over(125.0))],
        ),
        ("pay(spot > 110 and log(spot / 110) > 0)", vec![(1.0, over(110.0))]),
        ("pay(spot > 110 and max(spot - 110, 0) > 0)", vec![(1.0, over(110.0))]),
        ("pay(high > 120 and spot > 120)", vec![(1.0, over(120.0))]),
    ];
    for (text, parts) in cases {
        let script = Script::new(&format!("on end:\n {text}")).dates("end", 1.0);
        let greeks =
            run(stock(0.0, 0.0), script, adjoint(&[Delta, Vega]).variance_reduction([])).greeks;
        for (greek, [spot, vol]) in flat(&greeks).into_iter().zip([[1.0, 0.0], [0.0, 1.0]]) {
            let of_part = |(weight, part): &(f64, Product)| {
                weight * slope(|size| (stock(spot * size, vol * size), part.clone()))
            };
            assert_is(greek, parts.iter().map(of_part).sum(), 0.1);
        }
    }
}

#[test]
fn a_target_that_paths_pile_up_on_is_crossed_as_one_that_they_pass() {
    let [capped, passed] = ["min(total + max(spot - 100, 0), 20)", "total + max(spot - 100, 0)"]
        .map(|total| {
            let text = format!(
                "total = 0\non dates:\n total = {total}\n if total >= 20:\n  pay(100)\n  stop"
            );
            Script::new(&text).even_dates("dates", 4, 0.0, 1.0)
        });
    let method = adjoint(&[Delta, Vega]).paths(1 << 19);
    let bumped = flat(&run(stock(), passed, method.clone().greek_method(GreekMethod::Bump)).greeks);
    for (greek, bumped) in flat(&run(stock(), capped, method).greeks).into_iter().zip(bumped) {
        assert_is(greek, bumped.value, 0.08);
    }
}

#[test]
fn a_running_low_that_is_tested_on_every_date_is_one_barrier() {
    let text = "least = 1000\non dates:\n least = min(least, low)\n if least <= 90:\n  stop\non end:\n pay(max(spot - 100, 0))";
    let script = Script::new(text).even_dates("dates", 6, 0.0, 1.0).dates("end", 1.0);
    let market = |spot: f64, vol: f64| {
        (
            BlackScholes::new(100.0 + spot, 0.2 + vol, 0.05),
            Barrier::call(100.0, 1.0, BarrierKind::DownOut, 90.0),
        )
    };
    let greeks = run(market(0.0, 0.0).0, script, adjoint(&[Delta, Vega]).paths(1 << 18)).greeks;
    assert_is(greeks.delta[0], slope(|size| market(size, 0.0)), 0.01);
    assert_is(greeks.vega[0], slope(|size| market(0.0, size)), 0.06);
}

#[test]
fn a_term_that_cannot_be_moved_is_left_out_and_named() {
    let text = "on dates:\n if index == first and spot > barrier:\n  pay(coupons[first])\n elif spot > floor and index == 0:\n  stop";
    let script =
        Script::new(text).dates("dates", [-0.5, 1.0]).past_spot(-0.5, 95.0).term("first", 1.0);
    let result = run(
        stock(),
        script.term("coupons", [5.0, 7.0]).term("barrier", 110.0).term("floor", 95.0),
        Method::new().greeks([ByTerm]),
    );
    assert_eq!(Vec::from_iter(result.greeks.by_term.keys()), ["barrier", "coupons"]);
    assert!(result.warnings[0].contains("leaves out first, floor"), "{result:?}");
    let count = Script::new("n = 0\non dates:\n n += spot > 105\n if n >= enough:\n  pay(1)")
        .dates("dates", [0.5, 1.0]);
    assert!(
        run(stock(), count.term("enough", 2.0), Method::new().greeks([ByTerm]))
            .greeks
            .by_term
            .is_empty()
    );
    assert_eq!(result.greeks.by_term["coupons"][0].value, 0.0);
    assert_is(
        result.greeks.by_term["coupons"][1],
        closed_form::price(stock(), Digital::call(110.0, 1.0)).unwrap(),
        0.01,
    );
}

#[test]
#[ignore = "is slow"]
fn a_fixed_policy_gives_the_slopes_of_the_best_one() {
    let assert_slope = |greek: Estimate, truth: f64| {
        assert_is(greek, truth, 0.1);
        assert!((greek.value / truth - 1.0).abs() < 0.02, "{greek} is not {truth}");
    };
    let by = |size: f64, moved: &dyn Fn(f64) -> Lattice| {
        (moved(size).bermudan(12) - moved(-size).bermudan(12)) / (2.0 * size)
    };
    let truths = [
        by(0.1, &|size| Lattice { spot: 36.0 + size, ..PUT }),
        by(2e-3, &|size| Lattice { vol: 0.2 + size, ..PUT }),
        by(1e-3, &|size| Lattice { rate: 0.06 + size, ..PUT }),
    ];
    // The condition keeps it from being taken for a built-in Bermudan.
    let script = Script::new("on dates:\n if spot < 40:\n  holder_may_take(40 - spot)")
        .even_dates("dates", 12, 0.0, 1.0);
    for product in [Product::from(Bermudan::put(40.0, 1.0, 12)), script.into()] {
        let greeks = run(PUT.model(), product, adjoint(&[Delta, Vega, Rho])).greeks;
        flat(&greeks).into_iter().zip(truths).for_each(|(greek, truth)| assert_slope(greek, truth));
    }
    let greeks = run(PUT.model(), American::put(40.0, 1.0), adjoint(&[Delta, Vega, Rho])).greeks;
    let [delta, _, vega, rho, _] = PUT.greeks();
    flat(&greeks)
        .into_iter()
        .zip([delta, vega, rho])
        .for_each(|(greek, truth)| assert_slope(greek, truth));
}

/// Its second expiry's strikes are out of order, and one of them has no quote.
fn quoted(moved: f64) -> Model {
    let surface = serde_json::json!({
        "expiries": [0.5, 1, 2],
        "strikes": [[80, 90, 100, 110, 120], [130, 70, 85, 95, 100, 115], [70, 100, 130]],
        "vols": [[0.26, 0.23, 0.21, 0.195, 0.19], [0.185, 0.27, 0.235, null, 0.21 + moved, 0.193], [0.25, 0.21, 0.19]],
    });
    serde_json::from_value(
        serde_json::json!({"type": "local_vol", "spot": 100, "rate": 0.03, "surface": surface}),
    )
    .unwrap()
}

#[test]
fn a_europeans_vega_falls_on_its_own_quote() {
    let call = European::call(100.0, 1.0);
    let result = run(quoted(0.0), call.clone(), Method::new().greeks([Delta, Vega, VegaByQuote]));
    let (buckets, vega) = (
        &result.greeks.vega_by_quote[0],
        slope(|size| (BlackScholes::new(100.0, 0.21 + size, 0.03), call.clone())),
    );
    assert_is(
        result.greeks.delta[0],
        slope(|size| (BlackScholes::new(100.0 + size, 0.21, 0.03), call.clone())),
        5e-3,
    );
    assert_is(result.greeks.vega[0], vega, 5e-3);
    assert_is(buckets[1][4].unwrap(), vega, 0.02);
    assert_eq!((buckets[1][3], &buckets[2][..]), (None, &[Some(Estimate::default()); 3][..]));

    let values = || buckets.iter().flatten().flatten().map(|bucket| bucket.value);
    assert_eq!(values().filter(|value| value.abs() > 0.03 * vega).count(), 1, "{buckets:?}");
    assert!((values().sum::<f64>() - result.greeks.vega[0].value).abs() < 1e-9);
    assert!(
        serde_json::to_value(&result).unwrap()["greeks"]["vega_by_quote"]["std_error"][1][3]
            .is_null()
    );
}

#[test]
fn a_bucket_is_what_moving_that_quote_and_fitting_again_gives() {
    let note =
        Script::new("on dates:\n if spot > 105:\n  pay(10)\n  stop\n pay(min(spot, 100) / 10)")
            .dates("dates", [0.7, 1.4, 2.5]);
    for product in [Product::from(Asian::put(100.0, 1.5, 6)), note.into()] {
        let job = Job::new(quoted(0.0), product)
            .method(Method::new().paths(1 << 16).greeks([VegaByQuote]));
        let bucket = price(&job).unwrap().greeks.vega_by_quote[0][1][4].unwrap();
        let bumped = Engine::new().sensitivity(&job, 2e-3, quoted).unwrap();
        let error = 4.0 * bucket.std_error.hypot(bumped.std_error) + bucket.bias + bumped.bias;
        assert!(
            (bucket.value - bumped.value).abs() < error && error < 0.5 * bucket.value.abs(),
            "{bucket} {bumped}"
        );
    }
}

#[test]
fn a_greek_that_has_no_meaning_is_refused_by_name() {
    let call = European::call(100.0, 1.0);
    for greek in [VegaByQuote, ByCorrelation, ByTerm, ByKappa] {
        let job = Job::new(stock(), call.clone()).method(Method::new().greeks([greek]));
        assert!(
            price(&job).unwrap_err().to_string().starts_with(&format!("method.greeks: {greek}"))
        );
    }
    let bumped = Method::new().greeks([VegaByQuote]).greek_method(GreekMethod::Bump);
    assert_refused(&Job::new(quoted(0.0), call).method(bumped), "method.greeks");
}
