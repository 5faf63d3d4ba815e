//! Local vol: simulated prices give the quotes back, and exotics are those of the diffusion behind them.

use pathfold::BarrierKind::*;
use pathfold::Greek::*;
use pathfold::*;
use pathfold_kernels::math::{black, implied_deviation};
use serde_json::json;

use crate::greeks::assert_greeks;
use crate::support::*;

const EXPIRIES: [f64; 7] = [1.0 / 52.0, 1.0 / 12.0, 0.25, 1.0, 2.0, 5.0, 10.0];
const DEVIATIONS: [f64; 9] = [-4.0, -3.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0];

/// Gatheral and Jacquier's SSVI, with an index's skew. It has no arbitrage.
fn skewed(log_strike: f64, expiry: f64) -> f64 {
    let variance = 0.04 * expiry;
    let x = log_strike / (variance * (1.0 + variance)).sqrt();
    (0.02 * (1.0 - 0.7 * x + ((x - 0.7).powi(2) + 0.51).sqrt())).sqrt()
}

/// A smile for each expiry, with strikes around its forward.
fn surface(forward: impl Fn(f64) -> f64, vol: impl Fn(f64, f64) -> f64) -> Surface {
    EXPIRIES.iter().fold(Surface::new(), |surface, &expiry| {
        let logs = DEVIATIONS.map(|distance| 0.2 * distance * expiry.sqrt());
        surface.smile(
            expiry,
            logs.map(|log| forward(expiry) * log.exp()),
            logs.map(|log| vol(log, expiry)),
        )
    })
}

fn implied_vol(
    result: &Valuation,
    [forward, discount]: [f64; 2],
    strike: f64,
    expiry: f64,
) -> [f64; 2] {
    let vol = |price: f64| {
        implied_deviation(price / (discount * forward), strike / forward, 0.2) / expiry.sqrt()
    };
    [vol(result.price), vol(result.price + result.std_error) - vol(result.price)]
}

fn out_of_the_money(forward: f64, strike: f64, expiry: f64) -> European {
    if strike < forward { European::put(strike, expiry) } else { European::call(strike, expiry) }
}

#[test]
fn simulated_prices_give_the_quotes_back_from_a_week_to_ten_years_with_curves_and_dividends() {
    let (rate, dividends) =
        (Curve::new([1.0, 2.0], [0.02, 0.04]), [(0.1, 1.0), (0.25, 2.0), (1.5, 4.0)]);
    let discount = |time: f64| (-0.02 * time - 0.02 * (time - 1.0).max(0.0)).exp();
    let forward = |time: f64| {
        let paid = dividends
            .iter()
            .filter(|(paid, _)| *paid <= time)
            .map(|&(paid, amount)| amount * discount(paid));
        (100.0 - paid.sum::<f64>()) / discount(time)
    };
    let model = LocalVol::new(100.0, surface(forward, skewed), rate);
    let model =
        dividends.iter().fold(model, |model, &(time, amount)| model.dividend(time, amount, 0));
    for expiry in EXPIRIES {
        let logs = [-2.0, -0.5, 0.0, 1.0].map(|distance| 0.2 * distance * expiry.sqrt());
        let strikes = logs.map(|log| forward(expiry) * log.exp());
        let job =
            |strike| Job::new(model.clone(), out_of_the_money(forward(expiry), strike, expiry));
        for ((result, strike), log) in
            price_batch(&strikes.map(job)).into_iter().flatten().zip(strikes).zip(logs)
        {
            let [vol, error] =
                implied_vol(&result, [forward(expiry), discount(expiry)], strike, expiry);
            assert!(
                (vol - skewed(log, expiry)).abs() < 3.0 * error + 4e-4 && error < 5e-4,
                "{vol} ± {error} is not {} at {expiry}, {log}",
                skewed(log, expiry)
            );
            assert!(result.fit.unwrap().max_error < 3e-4, "{result:?}");
        }
    }
}

fn displaced() -> (LocalVol, BlackScholes) {
    (LocalVol::new(100.0, displaced_surface(), 0.0), BlackScholes::new(150.0, 0.15, 0.0))
}

/// The quotes on a driftless price of 100 that, plus 50, is lognormal with a vol of 0.15.
pub fn displaced_surface() -> Surface {
    let vol = |log: f64, expiry: f64| {
        let value =
            black(150.0, 50.0 + 100.0 * log.exp(), 0.15 * expiry.sqrt(), 1.0f64.copysign(log));
        implied_deviation(value / 100.0, log.exp(), 0.2) / expiry.sqrt()
    };
    surface(|_| 100.0, vol)
}

#[test]
#[ignore = "is slow"]
fn exotics_are_those_of_the_diffusion_that_made_the_quotes() {
    let (model, shifted) = displaced();
    let products = |shift: f64| -> [Product; 4] {
        [
            Barrier::put(100.0 + shift, 0.8, DownIn, 75.0 + shift).into(),
            Barrier::call(100.0 + shift, 1.5, UpOut, 140.0 + shift).into(),
            Lookback::put(Strike::Floating, 1.0).into(),
            Digital::put(85.0 + shift, 0.6).into(),
        ]
    };
    for (product, same) in products(0.0).into_iter().zip(products(50.0)) {
        let truth = closed_form::price(shifted.clone(), same).unwrap();
        assert_near(&run(model.clone(), product.clone(), Method::new()), truth, 1e-3 * truth);
        let result =
            run(model.clone(), product, Method::new().multilevel(Multilevel::new(2e-3 * truth)));
        assert!((result.price - truth).abs() < 7e-3 * truth, "{result} is not {truth}");
    }
}

#[test]
fn a_european_on_a_quote_has_its_black_scholes_greeks() {
    let forward = |time: f64| 100.0 * (0.03 * time).exp();
    let put = European::put(forward(1.0) * (-0.2f64).exp(), 1.0);
    let exact =
        closed_form::greeks(&BlackScholes::new(100.0, skewed(-0.2, 1.0), 0.03), &put).unwrap();
    let method = Method::new().greeks([Delta, Gamma, Vega, Rho, Theta]).paths(1 << 19);
    let result = run(LocalVol::new(100.0, surface(forward, skewed), 0.03), put, method);
    assert_greeks(
        &result,
        &[exact.delta, exact.gamma, exact.vega, exact.rho, exact.theta],
        0.003,
        0.04,
    );
}

#[test]
fn quotes_with_an_arbitrage_are_named_and_the_others_are_still_met() {
    let butterfly =
        |log: f64, expiry: f64| skewed(log, expiry) + 0.04 * f64::from(log == 0.0 && expiry == 1.0);
    let calendar =
        |log: f64, expiry: f64| skewed(log, expiry) * if expiry == 2.0 { 0.65 } else { 1.0 };
    for (quotes, named) in [
        (surface(|_| 100.0, butterfly), "expiry 1, strike 100"),
        (surface(|_| 100.0, calendar), "expiry 2, strike"),
    ] {
        let result =
            run(LocalVol::new(100.0, quotes, 0.0), European::call(100.0, 5.0), Method::new());
        assert!(
            result.warnings.iter().any(|warning| warning.contains(named))
                && result.fit.unwrap().max_error > 0.002,
            "{result:?}"
        );
        let [vol, error] = implied_vol(&result, [100.0, 1.0], 100.0, 5.0);
        assert!((vol - 0.2).abs() < 3.0 * error + 5e-4, "{vol} ± {error}");
    }
}

#[test]
fn beyond_the_quotes_the_vols_stay_near_them() {
    let model = LocalVol::new(
        100.0,
        Surface::new().smile(1.0, [90.0, 100.0, 110.0], [0.23, 0.2, 0.18]),
        0.0,
    );
    for (strike, expiry, range) in [
        (60.0, 1.0, 0.23..0.33),
        (140.0, 1.0, 0.14..0.18),
        (100.0, 6.0, 0.195..0.21),
        // A smile that bends upward needs a local vol at the money that is a little below it.
        (100.0, 0.01, 0.175..0.2),
    ] {
        let result = run(
            model.clone(),
            out_of_the_money(100.0, strike, expiry),
            Method::new().paths(1 << 15),
        );
        let [vol, _] = implied_vol(&result, [100.0, 1.0], strike, expiry);
        assert!(range.contains(&vol), "{vol} at {strike}, {expiry}");
    }
}

fn with_surface(surface: serde_json::Value) -> Result<Valuation, String> {
    let model = json!({"type": "local_vol", "spot": 100, "rate": 0, "surface": surface});
    let job = json!({"model": model, "product": {"type": "european", "right": "call", "strike": 100, "maturity": 1}, "method": {"paths": 1 << 14}});
    price(&serde_json::from_value(job).map_err(|error| error.to_string())?)
        .map_err(|error| error.to_string())
}

#[test]
fn one_expiry_one_strike_and_gaps_are_valid() {
    let truth =
        closed_form::price(BlackScholes::new(100.0, 0.2, 0.0), European::call(100.0, 1.0)).unwrap();
    for surface in [
        json!({"expiries": 1, "strikes": 100, "vols": 0.2}),
        json!({"expiries": [0.5, 1], "strikes": [100], "vols": [0.25, 0.2]}),
        json!({"expiries": [1], "strikes": [110, 100, 1e-6], "vols": [0.19, 0.2, 0.3]}),
        json!({"expiries": [0.1, 0.5, 1], "strikes": [[], [90, 100], [100]], "vols": [[], [null, null], [0.2]]}),
    ] {
        assert_near(&with_surface(surface).unwrap(), truth, 0.004);
    }
}

#[test]
fn a_bad_quote_is_named() {
    for (strikes, vols, says) in [
        (
            json!([90, 100]),
            json!([[0.2, 0.2], [0.2]]),
            "model.surface.vols: for the expiry at time 1, there are 2 strikes and 1 vols",
        ),
        (json!([90, 100]), json!([[0.2, 0.2]]), "model.surface.vols: must have a row for each"),
        (
            json!([90, 90]),
            json!([[0.2, 0.2], [0.2, 0.2]]),
            "model.surface.strikes: for the expiry at time 0.5, 90 is repeated",
        ),
        (
            json!([90, 100]),
            json!([[0.2, 0.2], [0, 0.2]]),
            "model.surface.vols: for the expiry at time 1, strike 90 has a vol of 0",
        ),
        (json!([90, 100]), json!([[20, 20], [20, 20]]), "percentage"),
        (json!([90, 100]), json!([[0.2, "n/a"], [0.2, 0.2]]), "model.surface.vols"),
        (json!([0.9, 1]), json!([[0.2, 0.2], [0.2, 0.2]]), "model.surface.strikes: are all over"),
        (
            json!([90, 100]),
            json!([[null, null], [null, null]]),
            "model.surface.vols: must have from 1",
        ),
    ] {
        let error = with_surface(json!({"expiries": [0.5, 1], "strikes": strikes, "vols": vols}))
            .unwrap_err();
        assert!(error.contains(says), "{error}");
    }
    let not_a_number = LocalVol::new(100.0, Surface::new().smile(1.0, [100.0], [f64::NAN]), 0.0);
    assert_refused(&Job::new(not_a_number, European::call(100.0, 1.0)), "model.surface.vols");
}

#[test]
fn quotes_far_from_the_money_still_set_the_vol_or_are_said_not_to() {
    let day = 1.0 / 365.0;
    let quotes = Surface::new().smile(day, [95.0, 105.0], [0.2; 2]).smile(2.0 * day, [50.0], [0.2]);
    let result = run(LocalVol::new(100.0, quotes, 0.0), European::call(100.0, day), Method::new());
    let [vol, _] = implied_vol(&result, [100.0, 1.0], 100.0, day);
    assert!((vol - 0.2).abs() < 4e-4, "{vol}");
    assert!(result.warnings[0].contains("left out"), "{result:?}");
}

/// A steep skew, under which paths can fall below the cash dividends.
fn skew_with_dividends() -> LocalVol {
    let strikes = [30.0, 40.0, 60.0, 80.0, 100.0, 140.0];
    let surface = Surface::new()
        .smile(1.0, strikes, [0.749, 0.685, 0.585, 0.507, 0.444, 0.373])
        .smile(3.0, strikes, [0.605, 0.568, 0.512, 0.472, 0.441, 0.4]);
    (0..6).fold(LocalVol::new(100.0, surface, 0.03), |model, half| {
        model.dividend(0.25 + 0.5 * f64::from(half), 2.5, 0)
    })
}

#[test]
fn calls_and_puts_give_back_their_quotes_where_the_price_can_fall_below_a_dividend() {
    let paid = (0..6).map(|half| 2.5 * (-0.03 * (0.25 + 0.5 * f64::from(half))).exp());
    let net_spot = 100.0 - paid.sum::<f64>();
    for (option, vol) in [(European::put(40.0, 3.0), 0.568), (European::call(100.0, 3.0), 0.441)] {
        let quote =
            closed_form::price(BlackScholes::new(net_spot, vol, 0.03), option.clone()).unwrap();
        let result = run(skew_with_dividends(), option, Method::default());
        assert_near(&result, quote, result.bias + 0.002);
        assert!(result.std_error + result.bias < 0.015, "{result}");
    }
}

#[test]
fn a_forward_has_no_vega_where_the_price_can_fall_below_a_dividend() {
    let method = Method::default().greeks([Greek::VegaByQuote]).paths(1 << 16);
    let greeks = run(skew_with_dividends(), European::call(0.0, 3.0), method).greeks;
    for vega in greeks.vega_by_quote.concat().concat().into_iter().flatten() {
        assert!(vega.value.abs() < 4.0 * vega.std_error + vega.bias + 0.02, "{vega}");
    }
}

#[test]
fn the_far_wing_of_a_ragged_smile_has_the_price_of_its_fit() {
    let strikes = [5.0, 7.0, 14.0, 15.0, 20.0, 28.0, 33.0, 35.0, 40.0, 50.0, 70.0, 100.0, 150.0];
    let vols =
        [1.251, 1.143, 1.006, 0.983, 0.915, 0.822, 0.786, 0.759, 0.718, 0.663, 0.577, 0.49, 0.449];
    let model = Model::from(LocalVol::new(100.0, Surface::new().smile(1.5, strikes, vols), 0.0));
    let fitted = calibrate::ModelSmiles::new(&model).unwrap().vols(0, 1.5, &[5.0])[0].unwrap();
    let put = European::put(5.0, 1.5);
    let truth = closed_form::price(BlackScholes::new(100.0, fitted, 0.0), put.clone()).unwrap();
    let result = run(model, put, Method::default());
    assert_near(&result, truth, result.bias);
    assert!(result.std_error + result.bias < 0.05 * truth, "{result}");
}

/// Dates so close that no second grid is run, and dates that get the light check.
#[test]
fn a_barrier_on_dates_has_the_price_of_the_diffusion_that_made_the_quotes() {
    let (model, shifted) = displaced();
    for dates in [6, 252] {
        let barrier =
            |shift: f64| Barrier::put(100.0 + shift, 1.0, DownIn, 80.0 + shift).monitoring(dates);
        let result = run(model.clone(), barrier(0.0), Method::new());
        let other = run(shifted.clone(), barrier(50.0), Method::new().seed(1));
        assert!(result.bias > 0.0 && result.warnings.is_empty(), "{result:?}");
        assert_near(&result, other.price, 3.0 * other.std_error + result.bias);
        assert_eq!(run(model.clone(), barrier(0.0), result.method.clone()), result);
    }
}
