//! Early exercise on one lognormal price, where a policy is a boundary and the value is net of its hedge.

use pathfold::*;

use crate::lattice::PUT;
use crate::support::*;

fn paying() -> BlackScholes {
    (0..8).fold(BlackScholes::new(100.0, 0.25, 0.04), |stock, quarter| {
        stock.dividend(0.1 + f64::from(quarter) / 4.0, 0.6, 0)
    })
}

#[test]
fn americans_with_cash_dividends_match_finite_differences() {
    // By QuantLib 1.44, extrapolated from 600 and 1,200 steps, with the change from half as many.
    for (option, truth, slack) in [
        (American::put(112.0, 1.0), 16.56430, 1e-5),
        (American::put(88.0, 1.5), 5.72707, 2.4e-4),
        (American::put(116.0, 1.5), 20.91402, 8e-5),
        (American::call(86.0, 0.25), 14.87523, 2e-4),
        (American::call(82.0, 2.0), 24.57523, 4e-4),
    ] {
        let result = run(paying(), option, Method::new());
        assert_near(&result, truth, result.bias + slack);
        assert!(
            result.ci[1] - result.price < 4e-4 * truth && result.warnings.is_empty(),
            "{result:?}"
        );
    }
}

#[test]
fn a_fit_that_rounds_off_the_boundary_leaves_no_loss() {
    // By QuantLib 1.44's fixed-point method. The polynomial's own boundary loses 1.7 and 8.5 basis points.
    for (vol, rate, strike, truth) in
        [(0.464, 0.077, 76.96, 7.460103), (0.094, 0.06, 91.51, 0.374496)]
    {
        let method = Method::new().paths(1 << 16).steps(96).lsm(Lsm::new().training_paths(1 << 15));
        let result = run(BlackScholes::new(100.0, vol, rate), American::put(strike, 1.5), method);
        assert!((result.price - truth).abs() < 6e-5 * truth.max(2.0), "{result} is not {truth}");
    }
}

#[test]
fn the_hedge_takes_nothing_from_a_poor_policy() {
    let rate = Curve::new([0.3, 0.7, 1.0], [0.09, 0.01, 0.05]);
    let curved = BlackScholes::new(100.0, Curve::new([0.5, 1.0], [0.35, 0.15]), rate);
    let halved = Underlying::basket().weights([0.5]);
    for (model, option) in [
        (curved.clone().dividend_yield(0.02), American::put(105.0, 1.0)),
        (curved.clone().dividend_yield(0.12), American::call(48.0, 1.0).on(halved.clone())),
        (curved.dividend(0.4, 6.0, 0).dividend(1.0, 3.0, 0), American::put(52.0, 1.0).on(halved)),
        (paying(), American::call(80.0, 1.0)),
    ] {
        let poor = Lsm::new().basis(Basis::Monomial).degree(1).training_paths(200);
        let job = Job::new(model.clone(), option.clone()).method(Method::plain().lsm(poor));
        let policy = Lsm::new().policy(Engine::new().policy(&job).unwrap().policy);
        let method = Method::new().paths(1 << 18).measure_bias(false).lsm(policy);
        let [hedged, bare] = [method.clone(), method.variance_reduction([])]
            .map(|method| run(model.clone(), option.clone(), method));
        assert_near(&bare, hedged.price, 4.0 * hedged.std_error);
        assert!(
            bare.std_error < 2e-3 * bare.price && hedged.std_error < bare.std_error,
            "{hedged} {bare}"
        );
    }
}

#[test]
fn an_option_that_is_never_worth_exercising_is_the_european_on_two_dates() {
    for (rate, right) in [(0.03, Right::Call), (-0.01, Right::Put)] {
        let model = BlackScholes::new(100.0, 0.87, rate);
        let job = Job::new(model.clone(), American::new(right, 130.0, 5.0));
        let european = closed_form::price(model, European::new(right, 130.0, 5.0)).unwrap();
        let result = price(&job).unwrap();
        assert!(
            (result.price / european - 1.0).abs() < 1e-13 && result.warnings.is_empty(),
            "{result:?}"
        );
        assert_eq!(Engine::new().policy(&job).unwrap().times.len(), 2);
    }
}

#[test]
fn intervals_hold_when_hardly_a_path_exercises() {
    let far = crate::lattice::Lattice { spot: 75.0, ..PUT };
    let (model, put) = (far.model(), Bermudan::put(40.0, 1.0, 12));
    // The lattice is surer of the premium than of so small a price.
    let truth = closed_form::price(model.clone(), European::put(40.0, 1.0)).unwrap()
        + far.bermudan(12)
        - far.bermudan(1);
    let job =
        |seed| Job::new(model.clone(), put.clone()).method(Method::new().paths(4096).seed(seed));
    let results = price_batch(&Vec::from_iter((0..60).map(job))).into_iter().map(Result::unwrap);
    let holds = |result: &Valuation| {
        (result.ci[0]..result.ci[1]).contains(&truth) && result.std_error < truth
    };
    assert!(results.filter(holds).count() >= 54);
}

#[test]
fn a_stored_policy_with_no_boundaries_is_followed_by_its_regressions() {
    let policy = serde_json::from_str(include_str!("policy_of_a_put.json")).unwrap();
    let result =
        run(PUT.model(), Bermudan::put(40.0, 1.0, 4), Method::new().lsm(Lsm::new().policy(policy)));
    assert_near(&result, PUT.bermudan(4), 2e-4);
}

#[test]
fn a_policy_with_dividends_keeps_its_bits_through_json() {
    let job = Job::new(paying(), American::put(100.0, 0.5));
    let job = job.method(Method::new().paths(4096).lsm(Lsm::new().training_paths(4096)));
    let stored = serde_json::to_string(&Engine::new().policy(&job).unwrap().policy).unwrap();
    let again =
        Method::new().paths(4096).lsm(Lsm::new().policy(serde_json::from_str(&stored).unwrap()));
    assert_eq!(price(&job.clone().method(again)).unwrap().price, price(&job).unwrap().price);
}

#[test]
fn awkward_dividends_match_finite_differences() {
    // By Crank and Nicolson's method, extrapolated from 1,501 and 3,001 nodes.
    let growing = BlackScholes::new(100.0, 0.2, 0.01).dividend_yield(-0.05).dividend(1.0, 6.0, 0);
    let tomorrow = BlackScholes::new(100.0, 0.2, 0.05).dividend(0.003, 2.0, 0);
    for (model, option, truth) in [
        (growing, American::call(60.0, 2.0), 46.08092),
        (tomorrow, American::put(121.0, 1.0), 22.99308),
    ] {
        let result = run(model, option, Method::new());
        assert_near(&result, truth, result.bias + 2e-4);
        assert!(result.bias < 0.02, "{result:?}");
    }
}

#[test]
fn a_policy_that_lacks_dates_which_now_matter_draws_a_warning() {
    let (stock, call) = (BlackScholes::new(100.0, 0.2, 0.05), American::call(90.0, 1.0));
    let paying = |time| stock.clone().dividend(time, 5.0, 0);
    for (then, now, is_stale) in [
        (stock.clone(), stock.clone().dividend_yield(0.045), true),
        (stock.clone(), paying(0.5), true),
        (paying(0.5), paying(0.6), true),
        (paying(0.5), paying(0.5), false),
    ] {
        let policy = Engine::new().policy(&Job::new(then, call.clone())).unwrap().policy;
        let result =
            run(now, call.clone(), Method::new().paths(2048).lsm(Lsm::new().policy(policy)));
        assert_eq!(result.warnings.concat().contains("lacks dates"), is_stale, "{result:?}");
    }
}

#[test]
fn no_seed_exercises_for_next_to_nothing_before_a_dividend() {
    let model =
        BlackScholes::new(100.0, 0.380174, 0.01).dividend_yield(0.02).dividend(0.0609, 0.67, 0);
    let job =
        |seed| Job::new(model.clone(), American::put(94.1, 0.1)).method(Method::new().seed(seed));
    // By Crank and Nicolson's method. With no floor under the fit, one seed in ten lost 0.001 or more.
    for result in price_batch(&Vec::from_iter((95..115).map(job))) {
        assert_near(&result.unwrap(), 2.52716, 5e-5);
    }
}
