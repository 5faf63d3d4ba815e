//! Theta is what a trade loses as the days go by.

use pathfold::BarrierKind::*;
use pathfold::Greek::Theta;
use pathfold::GreekMethod::*;
use pathfold::*;

use crate::greeks::{assert_greeks, even};
use crate::support::*;

/// The market after some time has passed. Its first vol is not its last, nor its first rate.
fn curves(passed: f64) -> BlackScholes {
    let curve = |knot: f64, values| Curve::new([knot - passed, 2.0], values);
    BlackScholes::new(100.0, curve(0.1, [0.5, 0.25]), curve(0.3, [0.06, 0.02]))
        .dividend_yield(curve(0.2, [0.01, 0.03]))
}

fn decay(value_after: impl Fn(f64) -> f64) -> f64 {
    (value_after(1e-5) - value_after(-1e-5)) / 2e-5
}

#[test]
fn dates_and_curves_stay_where_they_are() {
    let products: [fn(f64) -> Product; 4] = [
        |passed| European::call(100.0, 0.5 - passed).into(),
        |passed| Digital::put(90.0, 0.5 - passed).into(),
        |passed| {
            let fixings = [0.05, 0.15, 0.4].map(|time| time - passed);
            Asian::call(100.0, 0.5 - passed, fixings).average(Average::Geometric).into()
        },
        |passed| {
            Asian::call(100.0, 0.5 - passed, [])
                .past_fixings([104.0])
                .average(Average::Geometric)
                .into()
        },
    ];
    for (index, product) in products.into_iter().enumerate() {
        let truth = decay(|passed| closed_form::price(curves(passed), product(passed)).unwrap());
        // With no date left there is nothing for a path to differentiate.
        let methods = if index == 3 { &[Bump][..] } else { &[Bump, Pathwise, LikelihoodRatio] };
        for &method in methods {
            assert_greeks(
                &run(curves(0.0), product(0.0), even(&[Theta], method)),
                &[truth],
                3e-4,
                0.02,
            );
        }
    }
}

#[test]
fn a_fixing_or_a_knot_that_is_today_passes_with_it() {
    let asian = |maturity, fixings: &[f64]| {
        Asian::put(100.0, maturity, fixings.to_vec()).average(Average::Geometric)
    };
    let truth = decay(|passed| {
        let later = asian(1.0 - passed, &[0.5 - passed]).past_fixings([100.0]);
        closed_form::price(stock(), later).unwrap()
    });
    let model =
        BlackScholes::new(100.0, Curve::new([0.0, 1.0], [0.9, 0.2]), 0.05).dividend_yield(0.01);
    for method in [Bump, Pathwise] {
        let result = run(model.clone(), asian(1.0, &[0.0, 0.5]), even(&[Theta], method));
        assert_greeks(&result, &[truth], 1e-4, 0.01);
    }
}

#[test]
fn a_continuous_average_takes_in_the_time_that_passes() {
    // By the pricing equation, in which the spot moves the whole of the average that is to come.
    let asian = Asian::call(100.0, 1.0, Dates::Continuous).average(Average::Geometric);
    let value =
        |spot| closed_form::price(BlackScholes::new(spot, 0.2, 0.05), asian.clone()).unwrap();
    let [down, level, up] = [99.99, 100.0, 100.01].map(value);
    let truth =
        0.05 * level - 0.05 * 100.0 * (up - down) / 0.02 - 200.0 * (up - 2.0 * level + down) / 1e-4;
    // With 16 steps, taking the time off the first alone would be 6% low.
    let coarse = |method| even(&[Theta], method).scheme(Scheme::Milstein).steps(16);
    for (method, bias) in [(even(&[Theta], Pathwise), 0.0), (coarse(Bump), 0.01)] {
        let result = run(BlackScholes::new(100.0, 0.2, 0.05), asian.clone(), method);
        assert_greeks(&result, &[truth], bias, 0.02);
    }
}

#[test]
fn dividends_come_closer() {
    // By QuantLib 1.44's finite differences.
    let model = BlackScholes::new(100.0, 0.25, 0.04).dividend(0.2, 2.0, 0).dividend(0.7, 2.0, 0);
    let method = Method::new().greeks([Theta]);
    assert_greeks(
        &run(model.clone(), European::call(100.0, 1.0), method.clone()),
        &[-6.866486],
        1e-3,
        0.01,
    );
    assert_greeks(&run(model, American::put(100.0, 1.0), method), &[-2.967399], 2e-3, 0.05);
}

/// Every product that has a Markov state obeys the pricing equation until its next date.
#[test]
fn theta_delta_and_gamma_obey_the_pricing_equation() {
    let products: [Product; 4] = [
        Barrier::call(95.0, 1.0, DownOut, Curve::new([0.3, 1.0], [90.0, 80.0])).rebate(2.0).into(),
        Barrier::put(100.0, 1.0, UpIn, 104.0).monitoring([0.1, 0.6]).into(),
        Lookback::put(Strike::Floating, 1.0).extremum(110.0).monitoring(4).into(),
        Bermudan::put(105.0, 1.0, [0.1, 0.5, 1.0]).into(),
    ];
    for product in products {
        let method = Method::new().paths(1 << 20).greeks([Greek::Delta, Greek::Gamma, Theta]);
        let result = run(stock(), product, method);
        let terms = flat(&result.greeks).into_iter().zip([0.04 * 100.0, 0.5 * 0.04 * 1e4, 1.0]);
        let (sum, error) = terms.fold((0.0, 0.0), |(sum, error), (greek, weight)| {
            (sum + weight * greek.value, error + weight * greek.std_error)
        });
        assert!(
            (sum - 0.05 * result.price).abs() < 3.0 * error + 0.01 && error < 0.2,
            "{sum} ± {error}: {result:?}"
        );
    }
}

#[test]
fn an_own_sde_keeps_its_calendar() {
    let model = Sde::new(100.0, 0.0, |_, _| 0.0, |s, time| (0.4 - 0.3 * time) * s);
    let variance = |from: f64| ((0.4 - 0.3 * from).powi(3) - 0.001) / 0.9;
    let truth = decay(|passed| {
        closed_form::price(
            BlackScholes::new(100.0, variance(passed).sqrt(), 0.0),
            European::call(100.0, 1.0),
        )
        .unwrap()
    });
    let method = Method::new().paths(1 << 14).greeks([Theta]);
    assert_greeks(&run(model, European::call(100.0, 1.0), method), &[truth], 5e-3, 0.01);
}

#[test]
fn on_its_last_day_an_option_keeps_its_price_and_has_no_theta() {
    let products: [Product; 3] = [
        European::call(90.0, 0.0).into(),
        American::call(90.0, 0.0).into(),
        Asian::call(90.0, 0.0, 3).into(),
    ];
    for (product, (model, _)) in products.into_iter().cycle().zip(equity_models()) {
        let result = run(model, product, Method::new().greeks([Theta]));
        assert_eq!((result.price, result.greeks.theta.unwrap().value), (10.0, 0.0));
    }
}

#[test]
fn a_knot_before_the_first_steps_are_over_does_not_bend_theta() {
    // By quadrature of the average's lognormal law.
    let vol = Curve::new([0.00274, 1.0], [0.6, 0.2]);
    let asian = Asian::call(100.0, 0.5, Dates::Continuous).average(Average::Geometric);
    let model = BlackScholes::new(100.0, vol, 0.05).dividend_yield(0.01);
    assert_greeks(
        &run(model, asian, even(&[Theta], Pathwise).paths(1 << 21)),
        &[-82.547],
        0.0,
        0.002,
    );

    // By finite differences, with the curve's times rolled.
    let model =
        BlackScholes::new(100.0, 0.25, Curve::new([0.1, 1.0], [0.0, 0.1])).dividend_yield(0.01);
    let result = run(model, American::put(110.0, 0.5), Method::new().greeks([Theta]));
    assert_greeks(&result, &[-9.207], 0.0, 0.014);
}
