//! Products without early exercise under Black-Scholes, against published values.

use pathfold::ndarray::{Axis, array};
use pathfold::*;

use crate::support::*;

const PATHS: u64 = 1 << 23;

#[test]
fn calls_and_digitals() {
    // Giles, Monte Carlo Methods lectures.
    assert_near(
        &plain(BlackScholes::new(110.0, 0.2, 0.05), European::call(100.0, 1.0), PATHS),
        17.662954,
        1e-6,
    );
    assert_near(&plain(basket(), European::call(100.0, 1.0), PATHS), 7.02286, 5e-5);
    // Haug (1998), Option Pricing Formulas.
    let model = BlackScholes::new(100.0, 0.35, 0.06).dividend_yield(0.06);
    assert_near(&plain(model, Digital::put(80.0, 0.75).cash(10.0), PATHS), 2.6710, 1e-4);
}

#[test]
fn best_and_worst_of_two() {
    // Haug (1998), by the formula of Stulz.
    let model =
        BlackScholes::basket([100.0, 105.0], [0.11, 0.16], 0.05, array![[1.0, 0.63], [0.63, 1.0]])
            .dividend_yield([0.06, 0.09]);
    let call = European::call(98.0, 0.5);
    assert_near(&plain(model.clone(), call.clone().on(Underlying::max()), PATHS), 8.0701, 1e-4);
    assert_near(&plain(model, call.on(Underlying::min()), PATHS), 2.9340, 1e-4);
}

#[test]
fn an_exchange_option_is_a_call_in_units_of_the_other_asset() {
    // Margrabe: the ratio has vol 0.2 here, and Black-Scholes at the money with no rate is 7.965567.
    let model = BlackScholes::basket([100.0, 100.0], 0.2, 0.05, 0.5);
    assert_near(
        &plain(model, European::call(0.0, 1.0).on(Underlying::spread()), PATHS),
        7.965567,
        1e-6,
    );
}

#[test]
fn a_thousand_assets_have_the_moments_of_their_geometric_mean() {
    let matrix = Correlation::from(0.3).to_matrix(1000);
    let variance: f64 = 0.04 * (0.3 + 0.7 / 1000.0);
    for correlation in [Correlation::from(0.3), matrix.into()] {
        let model = BlackScholes::basket(vec![100.0; 1000], 0.2, 0.05, correlation);
        let result = plain(model, European::call(0.0, 1.0).on(Underlying::geometric()), 1 << 14);
        let forward = 100.0 * (0.5 * variance - 0.02).exp();
        assert_near(&result, forward, 0.0);
        assert!(
            (result.std_error * 128.0 / (forward * variance.exp_m1().sqrt()) - 1.0).abs() < 0.03
        );
    }
}

#[test]
fn asians() {
    // By QuantLib 1.44's deterministic engine.
    let model = BlackScholes::new(108.036, 0.439, 0.071).dividend_yield(0.014);
    let seasoned = Asian::call(103.769, 2.0, 6).past_fixings([105.498, 102.644]);
    assert_near(&plain(model, seasoned, PATHS), 15.66489, 2e-4);
    // One fixing makes a call that is paid late, or with a floating strike one that starts later.
    for average in [Average::Arithmetic, Average::Geometric] {
        assert_near(
            &plain(stock(), Asian::call(100.0, 1.0, [0.75]).average(average), PATHS),
            8.212564,
            1e-6,
        );
        assert_near(
            &plain(stock(), Asian::call(Strike::Floating, 1.0, [0.75]).average(average), PATHS),
            4.440608,
            1e-6,
        );
    }
}

#[test]
fn certain_payoffs_are_exact_and_draw_no_warning() {
    let still = BlackScholes::new(100.0, 0.0, -0.02);
    for (result, truth) in [
        (plain(still, European::put(100.0, 1.0), 1000), 100.0 * 0.02f64.exp_m1()),
        (plain(stock(), European::call(93.0, 0.0), 1000), 7.0),
        (plain(stock(), Asian::call(93.0, 0.0, 12).past_fixings([113.0]), 1000), 8.0),
        (
            plain(stock(), Asian::call(100.0, 1.0, []).past_fixings([102.0, 108.0]), 1000),
            5.0 * (-0.05f64).exp(),
        ),
    ] {
        assert_near(&result, truth, 1e-12);
        assert_eq!((result.std_error, result.warnings.len()), (0.0, 0));
    }
}

#[test]
fn a_tiny_variance_beside_a_large_mean_is_not_lost() {
    let result = plain(BlackScholes::new(1e8, 1e-9, 0.0), European::call(0.0, 1.0), 1 << 20);
    assert!((result.std_error * 1024.0 / 0.1 - 1.0).abs() < 0.005);
}

#[test]
fn scenarios_are_the_paths_that_are_priced() {
    let method = Method::plain().paths(40_001).seed(5);
    let paths = Engine::new().paths(basket(), &[0.5, 1.0], &method).unwrap();
    let averages = paths.mean_axis(Axis(2)).unwrap().mean_axis(Axis(1)).unwrap();
    let mean =
        averages.mapv(|average| (average - 100.0).max(0.0)).mean().unwrap() * (-0.05f64).exp();
    assert!((mean - run(basket(), Asian::call(100.0, 1.0, 2), method).price).abs() < 1e-11);
}

#[test]
fn a_correlation_is_repaired_only_on_request_and_never_silently() {
    let model = BlackScholes::basket([100.0; 3], 0.2, 0.05, Correlation::from(-0.8).to_matrix(3));
    let call = European::call(100.0, 1.0);
    assert_refused(&Job::new(model.clone(), call.clone()), "correlation");
    let repaired = plain(model.repair_correlation(), call.clone(), 1 << 20);
    assert!(repaired.warnings[0].contains("repaired"));
    assert_near(
        &repaired,
        plain(BlackScholes::basket([100.0; 3], 0.2, 0.05, -0.5), call, 1 << 25).price,
        0.0,
    );
}
