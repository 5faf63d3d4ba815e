//! Curves as they are quoted, futures, quantos, and several assets under every model.

use pathfold::BarrierKind::*;
use pathfold::Greek::*;
use pathfold::GreekMethod::*;
use pathfold::*;
use serde_json::json;

use crate::greeks::{assert_greeks, even};
use crate::support::*;

const CALL: fn() -> European = || European::call(100.0, 1.5);

fn exact(model: impl Into<Model>, product: impl Into<Product>) -> f64 {
    closed_form::price(model, product).unwrap()
}

#[test]
fn a_quoted_curve_gives_its_quotes_back_and_is_flat_between_them() {
    let zeros = Curve::zero_rates([1.0, 2.0], [0.04, 0.05]);
    let factors = Curve::discount_factors([0.0, 1.0, 2.0], [0.0, -0.04, -0.1].map(f64::exp));
    for rate in [zeros, factors] {
        for (time, interest) in [(0.5, 0.02), (1.0, 0.04), (1.5, 0.07), (2.0, 0.1), (3.0, 0.16)] {
            let bond = exact(BlackScholes::new(1.0, 0.0, rate.clone()), ZeroCouponBond::new(time));
            assert!((bond.ln() + interest).abs() < 1e-15, "{time}");
        }
    }
    let call = |vol: Curve| exact(BlackScholes::new(100.0, vol, 0.0), European::call(100.0, 2.0));
    assert!(
        (call(Curve::implied_vols([1.0, 2.0, 3.0], [0.4, 0.3, 0.5])) - call(0.3.into())).abs()
            < 1e-12
    );
}

#[test]
fn a_curve_in_the_wrong_form_or_with_an_arbitrage_is_refused() {
    for (field, curve, named) in [
        ("vol", json!({"times": [1, 2], "implied_vols": [0.25, 0.125]}), "model.vol.implied_vols"),
        ("vol", json!({"times": [1], "zero_rates": [0.2]}), "model.vol.zero_rates"),
        ("rate", json!({"times": [1], "implied_vols": [0.2]}), "model.rate.implied_vols"),
        (
            "rate",
            json!({"times": [1, 2], "discount_factors": [0.9, 0]}),
            "model.rate.discount_factors",
        ),
        (
            "rate",
            json!({"times": [0, 2], "discount_factors": [0.9, 0.8]}),
            "model.rate.discount_factors",
        ),
        ("rate", json!({"times": [1, 2], "zero_rates": [0.1]}), "model.rate"),
        ("rate", json!({"times": [1], "zero_rates": [0.1], "values": [0.1]}), "model.rate"),
        ("future", json!([true, false]), "model.future"),
        ("quanto", json!({"rate": 0, "fx_vol": 0.1, "correlation": 2}), "model.quanto.correlation"),
    ] {
        let mut job = serde_json::to_value(Job::new(stock(), CALL())).unwrap();
        job["model"][field] = curve;
        let read = serde_json::from_value::<Job>(job).map_err(|error| error.to_string());
        let error =
            read.and_then(|job| price(&job).map_err(|error| error.to_string())).unwrap_err();
        assert!(error.starts_with(&format!("{named}:")), "{error}");
    }
}

/// Delta, vega, rho and theta of the call, from its value by the spot, the vol, the rate and the time passed.
fn slopes(value: impl Fn([f64; 4]) -> f64) -> [f64; 4] {
    std::array::from_fn(|which| {
        let moved = |size: f64| {
            value(std::array::from_fn(|index| {
                [100.0, 0.25, 0.04, 0.0][index] + size * f64::from(index == which)
            }))
        };
        (moved(1e-5) - moved(-1e-5)) / 2e-5
    })
}

fn with_drift(drift: f64, [spot, vol, rate, passed]: [f64; 4]) -> f64 {
    exact(
        BlackScholes::new(spot, vol, rate).dividend_yield(rate - drift),
        European::call(100.0, 1.5 - passed),
    )
}

fn quanto() -> Quanto {
    Quanto::new(0.02, 0.12, 0.3)
}

#[test]
#[ignore = "is slow"]
fn futures_and_quantos_have_their_drifts_in_every_greek() {
    let of_future = slopes(|at| with_drift(0.0, at));
    let of_quanto = slopes(|at| with_drift(0.02 - 0.01 - 0.3 * 0.12 * at[1], at));
    let stock = || BlackScholes::new(100.0, 0.25, 0.04).dividend_yield(0.01);
    let flat = || {
        LocalVol::new(100.0, Surface::new().smile(2.0, [100.0], [0.25]), 0.04).dividend_yield(0.01)
    };
    let merton = || Merton::new(100.0, 0.25, 0.04).dividend_yield(0.01);
    let greeks = [Delta, Vega, Rho, Theta];
    for method in [Pathwise, LikelihoodRatio, Bump] {
        assert_greeks(
            &run(stock().future(0), CALL(), even(&greeks, method)),
            &of_future,
            1e-5,
            0.01,
        );
        assert_greeks(
            &run(stock().quanto(0, quanto()), CALL(), even(&greeks, method)),
            &of_quanto,
            1e-5,
            0.01,
        );
    }
    let heston = || Heston::new(100.0, 0.0625, 0.04).dividend_yield(0.01);
    for (model, truth) in [
        (Model::from(flat().future(0)), of_future),
        (flat().quanto(0, quanto()).into(), of_quanto),
        (heston().future(0).into(), of_future),
        (heston().quanto(0, quanto()).into(), of_quanto),
        (merton().quanto(0, quanto()).into(), of_quanto),
    ] {
        assert_greeks(&run(model, CALL(), even(&greeks, Bump)), &truth, 1e-3, 0.01);
    }
    assert_refused(&Job::new(stock().future(0).dividend(0.5, 1.0, 0), CALL()), "model.dividends");
    assert_refused(&Job::new(stock().future(1), CALL()), "model.future");
}

#[test]
fn vega_moves_the_implied_vols() {
    let model = BlackScholes::new(100.0, Curve::implied_vols([0.5, 1.5], [0.4, 0.25]), 0.04);
    let vega = slopes(|at| with_drift(0.04, at))[1];
    for method in [Pathwise, LikelihoodRatio, Bump] {
        assert_greeks(&run(model.clone(), CALL(), even(&[Vega], method)), &[vega], 1e-5, 0.01);
    }
}

/// The call is worth 14.6972397 by Fourier inversion.
fn bates() -> Bates {
    Bates::new(100.0, 0.0625, 0.04)
        .dividend_yield(0.01)
        .reversion(1.5, 0.05)
        .vol_of_vol(0.6, -0.65)
        .jumps(0.8, -0.1, 0.15)
}

#[test]
#[ignore = "is slow"]
fn each_of_several_assets_keeps_its_own_law() {
    let second = CALL().on(Underlying::basket().weights([0.0, 1.0]));
    let fine = Method::new().steps(48);
    assert_near(&run(bates(), CALL(), fine.clone()), 14.6972397, 0.002);

    let pair = Bates::new(50.0, 0.09, 0.04)
        .vol_of_vol(0.3, 0.5)
        .jumps(3.0, 0.1, 0.1)
        .dividend_yield(0.01)
        .correlation(0.7);
    let pair = pair
        .and_asset(100.0, 0.0625)
        .reversion(1.5, 0.05)
        .vol_of_vol(0.6, -0.65)
        .jumps(0.8, -0.1, 0.15);
    assert_near(&run(pair, second.clone(), fine), 14.6972397, 0.002);

    let pair = Merton::new(50.0, 0.4, 0.05)
        .jumps(3.0, 0.1, 0.1)
        .and_asset(100.0, 0.15)
        .jumps(1.5, -0.1, 0.12);
    assert_near(
        &run(pair.dividend_yield(0.01).correlation(-0.6), second, Method::new()),
        exact(merton(), CALL()),
        0.0,
    );
}

#[test]
fn with_constant_variances_and_no_jumps_a_pair_with_dividends_is_black_scholes() {
    let product = European::put(95.0, 1.0).on(Underlying::min());
    let truth = run(
        BlackScholes::basket([100.0, 110.0], [0.2, 0.3], 0.04, 0.6).dividend(0.4, 5.0, 1),
        product.clone(),
        Method::new(),
    );
    let models: [Model; 3] = [
        Heston::new(100.0, 0.04, 0.04)
            .vol_of_vol(0.0, -0.7)
            .and_asset(110.0, 0.09)
            .correlation(0.6)
            .dividend(0.4, 5.0, 1)
            .into(),
        Bates::new(100.0, 0.04, 0.04)
            .and_asset(110.0, 0.09)
            .vol_of_vol(0.0, 0.4)
            .correlation(0.6)
            .dividend(0.4, 5.0, 1)
            .into(),
        Merton::new(100.0, 0.2, 0.04)
            .and_asset(110.0, 0.3)
            .correlation(0.6)
            .dividend(0.4, 5.0, 1)
            .into(),
    ];
    for model in models {
        let stored: Model = serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
        assert_eq!(stored, model);
        assert_near(
            &run(model, product.clone(), Method::new()),
            truth.price,
            3.0 * truth.std_error,
        );
    }
}

#[test]
#[ignore = "is slow"]
fn levels_share_their_jumps() {
    let multilevel = |rmse| Method::new().multilevel(Multilevel::new(rmse));
    let result = run(bates(), CALL(), multilevel(0.01));
    assert!((result.price - 14.6972397).abs() < 0.03, "{result:?}");
    let heston = Heston::new(100.0, 0.0625, 0.04)
        .dividend_yield(0.01)
        .reversion(1.5, 0.05)
        .vol_of_vol(0.6, -0.65);
    let without_jumps = run(heston, CALL(), multilevel(0.01)).levels[2].variance;
    assert!(result.levels[2].variance < 1.5 * without_jumps, "{result:?} against {without_jumps}");

    let second = Underlying::basket().weights([0.0, 1.0]);
    let pair = Merton::new(50.0, 0.4, 0.05)
        .jumps(3.0, 0.1, 0.1)
        .and_asset(100.0, 0.15)
        .jumps(1.5, -0.1, 0.12)
        .dividend_yield(0.01)
        .correlation(0.5);
    let barrier = Barrier::call(95.0, 1.0, DownOut, 85.0);
    let (alone, result) = (
        run(merton(), barrier.clone(), Method::new()),
        run(pair, barrier.on(second), multilevel(0.02)),
    );
    assert!(
        (result.price - alone.price).abs() < 0.06 + 3.0 * alone.std_error,
        "{result} against {alone}"
    );
}
