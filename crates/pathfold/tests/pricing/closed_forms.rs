//! The formulas, against published values.

use pathfold::BarrierKind::*;
use pathfold::*;

use crate::support::*;

#[track_caller]
fn assert_formula(
    model: impl Into<Model>,
    product: impl Into<Product>,
    published: f64,
    rounding: f64,
) {
    let exact = closed_form::price(model, product).unwrap();
    assert!((exact - published).abs() <= rounding, "{exact} is not {published}");
}

#[test]
fn haugs_tables() {
    // Haug (1998), The Complete Guide to Option Pricing Formulas.
    let model = BlackScholes::new(100.0, 0.25, 0.08).dividend_yield(0.04);
    for (strike, kind, barrier, published) in [
        (100.0, DownOut, 95.0, 6.7924),
        (110.0, UpOut, 105.0, 2.3453),
        (110.0, DownIn, 95.0, 2.0576),
    ] {
        assert_formula(
            model.clone(),
            Barrier::call(strike, 0.5, kind, barrier).rebate(3.0),
            published,
            1e-4,
        );
    }
    assert_formula(
        BlackScholes::new(100.0, 0.35, 0.06).dividend_yield(0.06),
        Digital::put(80.0, 0.75).cash(10.0),
        2.6710,
        1e-4,
    );
    let jumpy = Merton::new(100.0, 0.046875f64.sqrt(), 0.08).jumps(1.0, -0.0078125, 0.125);
    assert_formula(jumpy, European::call(110.0, 0.25), 2.11, 0.01);
}

#[test]
fn values_from_quantlib_and_by_quadrature() {
    let model = BlackScholes::new(102.694, 0.404, 0.054).dividend_yield(0.02);
    assert_formula(model.clone(), Barrier::call(103.716, 2.0, UpOut, 133.5), 0.2480422762, 1e-9);
    assert_formula(model.clone(), Lookback::call(103.716, 2.0), 54.29749267, 1e-7);
    assert_formula(
        BlackScholes::new(110.0, 0.3, 0.05),
        Lookback::call(Strike::Floating, 0.2).extremum(100.0),
        14.4597,
        1e-4,
    );
    let three = BlackScholes::basket([96.557, 100.222, 105.92], [0.247, 0.208, 0.355], 0.035, 0.64);
    assert_formula(
        three,
        European::call(103.716, 2.0).on(Underlying::geometric()),
        14.01488384,
        1e-7,
    );
    assert_formula(Cir::new(0.05, 0.1, 0.1, 0.5), ZeroCouponBond::new(5.0), 0.8216564163, 1e-9);

    let greeks = closed_form::greeks(&model, &European::call(103.716, 2.0)).unwrap();
    let published = [0.6252375, 0.006060591, 51.64359, 79.5083, -6.078564];
    for (ours, theirs) in [greeks.delta, greeks.gamma, greeks.vega, greeks.rho, greeks.theta]
        .into_iter()
        .zip(published)
    {
        assert!((ours / theirs - 1.0).abs() < 2e-6, "{ours} is not {theirs}");
    }
}

#[test]
fn heston_by_lewis_and_andersen() {
    let lewis = |v0| {
        Heston::new(100.0, v0, 0.01).reversion(4.0, 0.25).vol_of_vol(1.0, -0.5).dividend_yield(0.02)
    };
    assert_formula(lewis(0.04), European::call(80.0, 1.0), 26.774758743998856, 1e-10);
    assert_formula(lewis(0.01), European::put(95.0, 0.01), 0.000461954855653851, 1e-10);
    let andersen = Heston::new(100.0, 0.04, 0.0).reversion(0.5, 0.04).vol_of_vol(1.0, -0.9);
    assert_formula(andersen, European::call(100.0, 10.0), 13.08467014, 1e-7);
}

#[test]
fn formulas_are_continuous_where_their_terms_cancel() {
    let call = European::call(100.0, 1.0);
    let black = closed_form::price(stock(), call.clone()).unwrap();
    for xi in [0.0, 1e-9] {
        assert_formula(
            Heston::new(100.0, 0.04, 0.05)
                .reversion(2.0, 0.04)
                .vol_of_vol(xi, -0.5)
                .dividend_yield(0.01),
            call.clone(),
            black,
            1e-8,
        );
    }
    assert_formula(Merton::new(100.0, 0.2, 0.05).dividend_yield(0.01), call, black, 1e-12);
    assert_formula(
        Cir::new(0.05, 1.0, 0.05, 1e-9),
        ZeroCouponBond::new(2.0),
        (-0.1f64).exp(),
        1e-14,
    );
    let lookback = |rate| {
        closed_form::price(BlackScholes::new(100.0, 0.2, rate), Lookback::put(95.0, 1.0)).unwrap()
    };
    assert!((lookback(0.0) - 0.5 * (lookback(1e-5) + lookback(-1e-5))).abs() < 1e-7);
}

#[test]
fn a_job_with_no_formula_is_refused() {
    assert!(closed_form::price(basket(), European::call(100.0, 1.0)).is_err());
    assert!(closed_form::price(stock(), Asian::call(100.0, 1.0, 12)).is_err());
    assert!(
        closed_form::price(stock(), Barrier::call(100.0, 1.0, UpOut, 120.0).monitoring(12))
            .is_err()
    );
    assert!(closed_form::price(heston(), Digital::call(100.0, 1.0)).is_err());
}
