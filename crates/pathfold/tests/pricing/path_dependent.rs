//! Barriers, lookbacks and continuous averages.

use pathfold::BarrierKind::*;
use pathfold::*;
use proptest::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_exact(model: &BlackScholes, product: impl Into<Product> + Clone, paths: u64) {
    let truth = closed_form::price(model.clone(), product.clone()).unwrap();
    assert_near(&plain(model.clone(), product, paths), truth, 1e-12);
}

#[test]
fn one_step_prices_every_barrier_exactly() {
    // A high rate makes the time of the rebate matter.
    let model = BlackScholes::new(100.0, 0.3, 0.25).dividend_yield(0.2);
    for (kind, barrier) in [(UpOut, 120.0), (UpIn, 120.0), (DownOut, 85.0), (DownIn, 85.0)] {
        for (right, strike) in [Right::Call, Right::Put]
            .into_iter()
            .flat_map(|right| [80.0, 100.0, 125.0].map(|strike| (right, strike)))
        {
            assert_exact(
                &model,
                Barrier::new(right, strike, 2.0, kind, barrier).rebate(10.0),
                1 << 21,
            );
        }
    }
    let geometric = Barrier::put(100.0, 1.0, DownOut, 85.0).rebate(2.0).on(Underlying::geometric());
    assert_exact(&basket(), geometric.clone(), 1 << 21);
    assert_exact(
        &BlackScholes::basket(
            [100.0; 3],
            [0.1, 0.3, 0.4],
            0.05,
            Correlation::from(0.4).to_matrix(3),
        ),
        geometric,
        1 << 21,
    );
}

#[test]
fn one_step_prices_every_lookback_exactly() {
    for right in [Right::Call, Right::Put] {
        for strike in [Strike::Floating, 92.0.into(), 108.0.into()] {
            let fresh = Lookback::new(right, strike, 1.5);
            for lookback in [fresh.clone().extremum(95.0), fresh.clone().extremum(105.0), fresh] {
                assert_exact(&stock(), lookback, 1 << 21);
            }
        }
    }
}

#[test]
fn discrete_monitoring_matches_broadie_glasserman_and_kou() {
    let model = BlackScholes::new(100.0, 0.3, 0.1);
    assert_near(
        &plain(model.clone(), Barrier::call(100.0, 0.2, DownOut, 90.0).monitoring(50), 1 << 21),
        6.098,
        0.0015,
    );
    assert_near(
        &plain(model, Lookback::put(Strike::Floating, 0.5).monitoring(5), 1 << 22),
        10.06425,
        1e-4,
    );
}

#[test]
fn a_maturity_after_the_last_monitoring_date_is_not_monitored() {
    let early = plain(stock(), Barrier::call(100.0, 1.0, UpOut, 101.0).monitoring([1e-9]), 1 << 20);
    assert_near(&early, closed_form::price(stock(), European::call(100.0, 1.0)).unwrap(), 0.0);
    let never = plain(stock(), Lookback::call(90.0, 1.0).monitoring([0.0]), 1000);
    assert_near(&never, 10.0 * (-0.05f64).exp(), 1e-12);
}

#[test]
fn continuous_averages() {
    // Linetsky (2004), Spectral expansions for Asian options.
    let result =
        plain(BlackScholes::new(2.0, 0.3, 0.18), Asian::call(2.0, 1.0, Dates::Continuous), 1 << 20);
    assert_near(&result, 0.2183875466, 0.0);
    for strike in [Strike::Floating, 100.0.into()] {
        for fixings in [Dates::Continuous, Dates::from([0.0, 0.2, 0.7])] {
            assert_exact(
                &stock(),
                Asian::put(strike, 1.0, fixings).average(Average::Geometric),
                1 << 19,
            );
        }
    }
}

#[test]
fn a_barrier_that_changes_by_period_needs_one_step_for_each() {
    // Out of reach for half a year, then certain to be hit at once: the rebate is paid then.
    let sudden = Barrier::call(100.0, 1.0, UpOut, Curve::new([0.5, 1.0], [1e9, 1.0])).rebate(3.0);
    assert_near(&plain(stock(), sudden, 1000), 3.0 * (-0.025f64).exp(), 1e-12);
    // A rebate alone, from a barrier that is lifted after half a year, is that of a shorter option.
    let lifted = Barrier::call(1e9, 1.0, DownOut, Curve::new([0.5, 1.0], [90.0, 0.0])).rebate(3.0);
    let shorter = Barrier::call(1e9, 0.5, DownOut, 90.0).rebate(3.0);
    assert_near(
        &plain(stock(), lifted, 1 << 22),
        closed_form::price(stock(), shorter).unwrap(),
        0.0,
    );
}

#[test]
fn a_level_at_the_barrier_today_is_a_hit_today() {
    for monitoring in [Dates::Continuous, Dates::from([0.0, 0.5])] {
        for kind in [UpOut, DownOut] {
            let result = plain(
                basket(),
                Barrier::call(90.0, 1.0, kind, 100.0).rebate(2.0).monitoring(monitoring.clone()),
                300,
            );
            assert_eq!((result.price, result.std_error, result.warnings.len()), (2.0, 0.0, 0));
        }
    }
}

#[test]
#[ignore = "is slow"]
fn approximate_bridges_are_right_where_the_model_is_black_scholes_in_disguise() {
    let twins = BlackScholes::basket([100.0; 2], 0.2, 0.05, 1.0).dividend_yield(0.01);
    let disguises: [(Model, Underlying); 6] = [
        (
            Heston::new(100.0, 0.04, 0.05)
                .reversion(1.0, 0.04)
                .vol_of_vol(1e-6, -0.5)
                .dividend_yield(0.01)
                .into(),
            Underlying::basket(),
        ),
        (
            Merton::new(100.0, 0.2, 0.05).jumps(1.0, 0.0, 0.0).dividend_yield(0.01).into(),
            Underlying::basket(),
        ),
        (own_sde().into(), Underlying::basket()),
        (twins.clone().into(), Underlying::basket()),
        (twins.clone().into(), Underlying::max()),
        (twins.into(), Underlying::basket().weights([2.0, -1.0])),
    ];
    let (barrier, lookback) =
        (Barrier::call(90.0, 1.0, UpOut, 115.0).rebate(1.0), Lookback::put(Strike::Floating, 1.0));
    for (model, on) in disguises {
        let truth = closed_form::price(stock(), barrier.clone()).unwrap();
        assert_near(
            &plain(model.clone(), barrier.clone().on(on.clone()), 1 << 17),
            truth,
            0.002 * truth,
        );
        let truth = closed_form::price(stock(), lookback.clone()).unwrap();
        assert_near(&plain(model, lookback.clone().on(on), 1 << 17), truth, 0.002 * truth);
    }
}

#[test]
fn few_steps_never_pass_discrete_monitoring_off_as_continuous() {
    let steps = |method: Method| {
        run(variance_gamma(), Lookback::call(100.0, 1.0), method.paths(100).steps(1)).method.steps
    };
    assert_eq!(steps(Method::plain()), Some(256));
    assert_eq!(steps(Method::plain().measure_bias(false)), Some(512));
    let named = run(
        heston(),
        Lookback::call(100.0, 1.0),
        Method::plain().paths(1000).scheme(Scheme::Qe).steps(1),
    );
    assert!(named.warnings[0].contains("bias over 0.2%"));
}

fn any_market() -> impl Strategy<Value = (Model, Scheme, Underlying)> {
    let mut markets: Vec<_> = equity_models()
        .into_iter()
        .map(|(model, scheme)| (model, scheme, Underlying::basket()))
        .collect();
    let pair = BlackScholes::basket([100.0, 95.0], [0.2, 0.3], 0.05, 0.3);
    let underlyings = [
        Underlying::basket(),
        Underlying::geometric(),
        Underlying::max(),
        Underlying::min(),
        Underlying::basket().weights([2.0, -1.0]),
    ];
    markets.extend(underlyings.map(|on| (pair.clone().into(), Scheme::Exact, on)));
    prop::sample::select(markets)
}

proptest! {
    #![proptest_config(seeded(100))]

    /// A call less a put is linear in the strike, path by path.
    #[test]
    fn put_call_parity((model, scheme, on) in any_market(), low in 60.0..100.0, high in 100.0..140.0, maturity in 0.0..3.0, seed in 0..99u64) {
        let priced = |right, strike| run(model.clone(), European::new(right, strike, maturity).on(on.clone()), Method::plain().scheme(scheme).steps(8).paths(600).seed(seed)).price;
        let forward = |strike| priced(Right::Call, strike) - priced(Right::Put, strike) + strike * (-0.05 * maturity).exp();
        prop_assert!((forward(low) - forward(high)).abs() < 1e-10);
    }

    #[test]
    fn in_plus_out_is_vanilla((model, scheme, on) in any_market(), barrier in 70.0..130.0, is_up: bool, is_call: bool, dates in 0..5usize) {
        let (right, kinds) = (if is_call { Right::Call } else { Right::Put }, if is_up { [UpIn, UpOut] } else { [DownIn, DownOut] });
        let monitoring = if dates == 0 { Dates::Continuous } else { Dates::Count(dates) };
        let method = Method::plain().scheme(scheme).steps(12).paths(600).precision(Precision::Double);
        let [knock_in, knock_out] = kinds.map(|kind| run(model.clone(), Barrier::new(right, 100.0, 1.0, kind, barrier).monitoring(monitoring.clone()).on(on.clone()), method.clone()));
        let vanilla = run(model, European::new(right, 100.0, 1.0).on(on), knock_in.method.clone());
        prop_assert!((knock_in.price + knock_out.price - vanilla.price).abs() < 1e-10);
    }
}

#[test]
#[ignore = "is slow"]
fn hestons_bridge_allows_for_the_vol_moving_with_the_price() {
    // QuantLib 1.44's finite differences. A plain bridge is 2.4% too high.
    let model = Heston::new(100.0, 0.04, 0.03).reversion(1.5, 0.04).vol_of_vol(0.6, -0.8);
    let result = run(model, Barrier::call(100.0, 1.0, DownOut, 97.0), Method::new().paths(1 << 20));
    assert_near(&result, 3.2568, 0.002 * 3.2568);
}

#[test]
fn a_bias_that_is_not_measured_is_warned_of() {
    let few = Method::plain().paths(1000).measure_bias(false);
    let warned = |result: Valuation| result.warnings.iter().any(|warning| warning.contains("bias"));
    assert!(warned(run(
        basket(),
        Barrier::call(100.0, 1.0, DownOut, 97.0).on(Underlying::max()),
        few.clone()
    )));
    assert!(!warned(run(
        basket(),
        Barrier::put(100.0, 1.0, DownIn, 80.0).on(Underlying::min()),
        few
    )));
    assert!(warned(run(
        stock(),
        European::call(200.0, 1.0),
        Method::new().paths(1000).scheme(Scheme::Euler).measure_bias(false)
    )));
    let on_tree = Method::new().paths(1000).scheme(Scheme::Tree);
    assert!(warned(run(stock(), Digital::call(100.0, 1.0), on_tree)));
    // The strike is near by the vol, but far in a tail that the skew makes thin.
    let skewed = Heston::new(100.0, 0.01, 0.03).reversion(15.0, 0.04).vol_of_vol(1.2, -0.9);
    assert!(warned(run(skewed, European::call(110.0, 0.2), Method::new().measure_bias(false))));
}

#[test]
fn a_barrier_on_dates_sees_today_only_if_it_is_one_of_them() {
    // Watched at expiry alone, the put pays what it would down to 60, and nothing below.
    let model = BlackScholes::new(58.0, 0.25, 0.04).dividend_yield(0.01);
    let exact = |product: Product| closed_form::price(model.clone(), product).unwrap();
    let knock_in =
        exact(European::put(60.0, 1.0).into()) + exact(Digital::put(60.0, 1.0).cash(40.0).into());
    let knock_out = exact(European::put(100.0, 1.0).into()) - knock_in;
    assert!((knock_out - 11.5888773).abs() < 1e-6);
    for (kind, dates, truth) in [
        (BarrierKind::DownOut, Dates::from([1.0]), knock_out),
        (BarrierKind::DownOut, Dates::from(1), knock_out),
        (BarrierKind::DownIn, Dates::from(1), knock_in),
        (BarrierKind::DownOut, Dates::from([0.0, 1.0]), 0.0),
        (BarrierKind::DownOut, Dates::from([]), knock_in + knock_out),
    ] {
        let put = Barrier::put(100.0, 1.0, kind, 60.0).monitoring(dates);
        assert_near(&run(model.clone(), put, Method::new()), truth, 1e-9);
    }
    let expiring = Barrier::put(100.0, 0.0, BarrierKind::DownOut, 60.0).monitoring(4);
    assert_eq!(plain(model.clone(), expiring, 2).price, 0.0);

    let delta = |method| {
        let put = Barrier::put(100.0, 1.0, BarrierKind::DownOut, 58.0).monitoring(2);
        run(model.clone(), put, Method::new().greeks([Greek::Delta]).greek_method(method))
            .greeks
            .delta[0]
    };
    let by_likelihood = delta(GreekMethod::LikelihoodRatio);
    for other in [GreekMethod::Pathwise, GreekMethod::Bump].map(delta) {
        let error = other.std_error.hypot(by_likelihood.std_error);
        assert!((other.value - by_likelihood.value).abs() < 4.0 * error && error < 0.01, "{other}");
    }
}
