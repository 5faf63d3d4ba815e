//! Fitting models to quotes, and Bates's closed form.

use pathfold::calibrate::{Calibration, Quotes, SmileModel};
use pathfold::{Bates, Curve, European, Heston, Merton, Model, Right, closed_form};

// The DAX on 5 July 2002, from Sepp, "Pricing European-Style Options under Jump Diffusion Processes
// with Stochastic Volatility", as QuantLib's test suite has it. Its strikes are in `dax`.
const DAX_DAYS: [u32; 8] = [13, 41, 75, 165, 256, 345, 524, 703];
const DAX_RATES: [f64; 8] = [0.0357, 0.0349, 0.0341, 0.0355, 0.0359, 0.0368, 0.0386, 0.0401];
/// In basis points.
const DAX_VOLS: [[u16; 13]; 8] = [
    [6625, 6007, 5084, 4541, 4060, 3726, 3550, 3428, 3302, 3343, 3460, 3857, 3976],
    [4875, 4543, 4221, 3869, 3607, 3396, 3277, 3209, 3062, 2959, 2845, 2860, 2860],
    [4204, 3967, 3718, 3492, 3330, 3108, 3012, 2958, 2799, 2705, 2624, 2578, 2607],
    [3667, 3511, 3327, 3149, 2999, 2781, 2781, 2740, 2631, 2540, 2463, 2399, 2356],
    [3431, 3279, 3155, 2963, 2887, 2788, 2781, 2688, 2573, 2504, 2425, 2357, 2297],
    [3267, 3154, 3027, 2926, 2811, 2722, 2661, 2627, 2533, 2464, 2385, 2327, 2268],
    [3121, 2984, 2919, 2819, 2751, 2661, 2661, 2580, 2504, 2448, 2373, 2312, 2241],
    [3121, 2921, 2889, 2800, 2775, 2686, 2681, 2620, 2544, 2462, 2422, 2351, 2320],
];

/// With the expiries in whole weeks, as QuantLib's tests have them.
fn dax() -> Quotes {
    let strikes = [3400, 3600, 3800, 4000, 4200, 4400, 4500, 4600, 4800, 5000, 5200, 5400, 5600];
    let expiries = DAX_DAYS.map(|days| f64::from((days + 3) / 7 * 7) / 365.0);
    let rate = Curve::zero_rates(expiries, DAX_RATES);
    let mut quotes = Quotes::new(4468.17, rate);
    for (expiry, vols) in expiries.into_iter().zip(DAX_VOLS) {
        for (strike, vol) in strikes.into_iter().zip(vols) {
            quotes = quotes.vol(expiry, f64::from(strike), f64::from(vol) / 1e4);
        }
    }
    quotes
}

const NAMES: [&str; 8] =
    ["v0", "kappa", "theta", "xi", "rho", "jump_intensity", "jump_mean", "jump_vol"];

fn bates([v0, kappa, theta, xi, rho, intensity, mean, vol]: [f64; 8]) -> Bates {
    let model = Bates::new(100.0, v0, 0.04).dividend_yield(0.01);
    model.reversion(kappa, theta).vol_of_vol(xi, rho).jumps(intensity, mean, vol)
}

fn call(model: impl Into<Model>, strike: f64, expiry: f64) -> f64 {
    closed_form::price(model, European::call(strike, expiry)).unwrap()
}

/// From calls' prices, which come from another quadrature than the fit's.
fn assert_recovered(kind: SmileModel, parameters: [f64; 8]) {
    let mut quotes = Quotes::new(100.0, 0.04).dividend_yield(0.01);
    for expiry in [0.1, 0.25, 0.5, 1.0, 2.0, 4.0] {
        for distance in [-1.8, -1.2, -0.6, 0.0, 0.5, 1.0, 1.5] {
            let strike = 100.0 * (distance * (parameters[0] * expiry).sqrt()).exp();
            quotes =
                quotes.price(expiry, strike, Right::Call, call(bates(parameters), strike, expiry));
        }
    }
    let fit = quotes.calibrate(kind).unwrap();
    let model = serde_json::to_value(&fit.model).unwrap();
    assert!(fit.max_error < 1e-6, "{parameters:?}: {} with {model}", fit.max_error);
    for (name, known) in NAMES.into_iter().zip(parameters) {
        let found = model[name].as_f64().unwrap_or(0.0);
        assert!((found - known).abs() <= 1e-3 * known.abs(), "{name} of {parameters:?}: {model}");
    }
}

#[test]
fn bates_agrees_with_quantlib() {
    let model = bates([0.0625, 1.5, 0.05, 0.6, -0.65, 0.8, -0.1, 0.15]);
    assert!((call(model, 100.0, 1.5) - 14.6972397).abs() < 1e-6);
}

#[test]
fn bates_becomes_heston_and_merton() {
    let heston = Heston::new(100.0, 0.04, 0.04)
        .dividend_yield(0.01)
        .reversion(2.0, 0.06)
        .vol_of_vol(0.7, -0.6);
    let merton = Merton::new(100.0, 0.2, 0.04).dividend_yield(0.01).jumps(0.8, -0.1, 0.15);
    for (strike, expiry) in [(70.0, 0.3), (100.0, 1.0), (150.0, 5.0)] {
        let rare_jumps = bates([0.04, 2.0, 0.06, 0.7, -0.6, 1e-11, -0.1, 0.15]);
        assert!(
            (call(rare_jumps, strike, expiry) - call(heston.clone(), strike, expiry)).abs() < 1e-8
        );
        for xi in [0.0, 1e-6] {
            let steady = bates([0.04, 2.0, 0.04, xi, 0.0, 0.8, -0.1, 0.15]);
            assert!(
                (call(steady, strike, expiry) - call(merton.clone(), strike, expiry)).abs() < 1e-8
            );
        }
    }
}

#[test]
fn the_dax_is_fitted_as_well_as_quantlib_fits_it() {
    // QuantLib's tests expect 177.2 for Heston. For Bates they allow 36.6 ± 2.5, and QuantLib 1.44
    // reaches 38.83.
    for (kind, most) in [(SmileModel::Heston, 177.25), (SmileModel::Bates, 38.835)] {
        let fit = dax().calibrate(kind).unwrap();
        assert!(fit.quotes.len() == 104 && fit.warnings.is_empty(), "{:?}", fit.warnings);
        assert!(1e4 * fit.sum_of_squared_errors < most, "{kind}: {}", fit.sum_of_squared_errors);
    }
}

#[test]
fn hestons_parameters_are_recovered() {
    for [v0, kappa, theta, xi, rho] in [
        [0.04, 1.5, 0.06, 0.6, -0.7],
        [0.01, 0.3, 0.02, 0.15, 0.4],
        [0.5, 8.0, 0.2, 2.5, -0.2],
        [0.04, 0.5, 0.04, 1.0, -0.9],
        [0.003, 3.0, 0.008, 0.3, 0.05],
    ] {
        assert_recovered(SmileModel::Heston, [v0, kappa, theta, xi, rho, 0.0, 0.0, 0.0]);
    }
}

#[test]
fn batess_parameters_are_recovered() {
    for parameters in [
        [0.0625, 1.5, 0.05, 0.6, -0.65, 0.8, -0.1, 0.15],
        [0.02, 3.0, 0.04, 0.4, -0.8, 0.1, -0.35, 0.2],
        [0.16, 0.7, 0.09, 0.5, 0.3, 1.5, 0.12, 0.1],
        [0.01, 2.0, 0.015, 0.25, -0.2, 4.0, -0.02, 0.04],
    ] {
        assert_recovered(SmileModel::Bates, parameters);
    }
}

#[test]
fn one_expiry_or_one_strike_is_enough() {
    let one = || Quotes::new(100.0, 0.03).vol(1.0, 100.0, 0.22);
    for kind in [SmileModel::LocalVol, SmileModel::Heston, SmileModel::Bates] {
        for quotes in
            [one(), one().vol(1.0, 80.0, 0.26).vol(1.0, 120.0, 0.2), one().vol(0.5, 100.0, 0.24)]
        {
            let Calibration { max_error, warnings, .. } = quotes.calibrate(kind).unwrap();
            assert!(max_error < 1e-3, "{kind}: {max_error}");
            assert_eq!(warnings.is_empty(), kind == SmileModel::LocalVol, "{warnings:?}");
        }
    }
}

#[test]
fn of_a_call_and_a_put_the_one_out_of_the_money_is_used() {
    let put = Quotes::new(100.0, 0.0).price(1.0, 90.0, Right::Put, 4.0);
    let both = put.clone().price(1.0, 90.0, Right::Call, 15.0);
    assert_eq!(both.calibrate(SmileModel::LocalVol), put.calibrate(SmileModel::LocalVol));
}

#[test]
fn a_bad_quote_is_named() {
    let good = || Quotes::new(100.0, 0.0).vol(1.0, 100.0, 0.2);
    for (quotes, start) in [
        (good().vol(1.0, 90.0, 0.0), "quote 1, vol:"),
        (good().vol(1.0, 90.0, f64::NAN), "quote 1, vol:"),
        (good().vol(1.0, 90.0, 20.0), "quote 1, vol:"),
        (good().vol(1.0, 100.0, 0.2), "quote 1, strike: 100 is repeated"),
        (good().vol(0.0, 90.0, 0.2), "quote 1, expiry:"),
        (good().price(1.0, 90.0, Right::Call, 9.0), "quote 1, price:"),
        (good().price(1.0, 90.0, Right::Call, 10.0), "quote 1, price:"),
        (good().price(1.0, 90.0, Right::Put, 90.0), "quote 1, price:"),
        (good().and_asset(50.0).correlation(0.5), "quotes: there are none for asset 1"),
    ] {
        let error = quotes.calibrate(SmileModel::Heston).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
