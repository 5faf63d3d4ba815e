//! Policies given back, stored and used again, and regression on a user's own paths.

use pathfold::ndarray::array;
use pathfold::*;
use serde_json::{Value, json};

use crate::lattice::{Lattice, PUT};
use crate::support::*;

fn following(policy: Policy) -> Method {
    Method::new().lsm(Lsm::new().policy(policy))
}

#[test]
fn the_textbook_example_on_eight_paths() {
    let paths = array![
        [97.6424, 92.5815, 107.5178],
        [101.2103, 105.1763, 102.4524],
        [105.7802, 103.6010, 124.5115],
        [96.4411, 98.7120, 108.3600],
        [124.2345, 101.0564, 104.5315],
        [95.8375, 93.7270, 99.3788],
        [108.9554, 102.4177, 100.9225],
        [104.1475, 113.2516, 115.0994],
    ];
    let settings = Lsm::new().basis(Basis::Monomial).degree(2);
    let result = Engine::new()
        .longstaff_schwartz(&paths, &Bermudan::put(105.0, 3.0, 3), 0.05, &settings)
        .unwrap();
    // The quoted value has its discounts rounded to six digits.
    assert!((result.price - 4.66262).abs() < 2e-5, "{}", result.price);
    assert_eq!(result.exercise_times, [2.0, 3.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0].map(Some));
}

#[test]
fn own_paths_of_several_assets_fit_a_policy_that_the_engine_can_follow() {
    let (model, engine) =
        (BlackScholes::basket([100.0; 2], 0.2, 0.05, 0.0).dividend_yield(0.1), Engine::new());
    let (call, times) = (
        Bermudan::call(100.0, 3.0, 9).on(Underlying::max()),
        (1..=9).map(|k| f64::from(k) / 3.0).collect::<Vec<_>>(),
    );
    let paths = engine.paths(model.clone(), &times, &Method::new().paths(100_001)).unwrap();
    let fitted = engine.longstaff_schwartz(&paths, &call, 0.05, &Lsm::new()).unwrap();
    assert!((fitted.price - 13.902).abs() < 4.0 * fitted.std_error);
    assert_eq!(
        engine.longstaff_schwartz(&paths, &call, 0.05, &Lsm::new().policy(fitted.policy.clone())),
        Ok(fitted.clone())
    );
    assert_near(&run(model, call.clone(), following(fitted.policy)), 13.902, 0.02);

    let refused = |paths: &ndarray::ArrayRefD<f64>| {
        engine.longstaff_schwartz(paths, &call, 0.05, &Lsm::new()).unwrap_err().to_string()
    };
    assert!(
        refused(&paths.view().reversed_axes().into_dyn()).starts_with("paths: must be by path")
    );
    assert!(refused(&(paths * f64::NAN).into_dyn()).starts_with("paths: must be a finite"));
}

#[test]
fn a_policy_that_went_through_json_gives_the_bits_of_training() {
    let settings = Lsm::new().training_paths(9_000).partitions(2);
    for job in [
        Job::new(PUT.model(), American::put(40.0, 1.0)),
        Job::new(heston(), Bermudan::put(100.0, 1.0, 5)),
    ] {
        let job = job.method(Method::new().paths(4096).lsm(settings.clone()));
        let stored = serde_json::to_string(&Engine::new().policy(&job).unwrap().policy).unwrap();
        let again =
            job.clone().method(following(serde_json::from_str(&stored).unwrap()).paths(4096));
        assert_eq!(price(&again).unwrap().price, price(&job).unwrap().price);
    }
}

#[test]
fn a_policy_under_other_market_data_stays_a_lower_bound() {
    let put = Bermudan::put(40.0, 1.0, 10);
    let policy = Engine::new().policy(&Job::new(PUT.model(), put.clone())).unwrap().policy;
    let moved = crate::lattice::Lattice { vol: 0.25, ..PUT };
    let result = run(moved.model(), put.clone(), following(policy.clone()));
    assert!((0.005..0.1).contains(&(moved.bermudan(10) - result.price)), "{result}");
    assert_refused(
        &Job::new(PUT.model(), Bermudan::put(41.0, 1.0, 10)).method(following(policy.clone())),
        "policy",
    );
    assert_refused(&Job::new(heston(), put).method(following(policy)), "policy");
}

#[test]
fn a_policy_stored_in_format_1_still_opens_and_a_damaged_one_does_not() {
    let stored: Value = serde_json::from_str(include_str!("policy_format_1.json")).unwrap();
    let policy: Policy = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!(serde_json::to_value(&policy).unwrap(), stored);
    let model = BlackScholes::basket([100.0; 2], 0.2, 0.05, 0.0).dividend_yield(0.1);
    let call = Bermudan::call(100.0, 3.0, 3).on(Underlying::max());
    assert_near(
        &run(model.clone(), call.clone(), following(policy)),
        run(model, call, Method::new()).price,
        0.01,
    );

    for (pointer, value) in [
        ("/format", json!(2)),
        ("/degree", json!(3)),
        ("/partitions/0", json!([])),
        ("/partitions/0/0/rules/1/time", json!(9)),
        ("/partitions/0/0/rules", json!([])),
    ] {
        let mut damaged = stored.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        assert!(
            serde_json::from_value::<Policy>(damaged)
                .unwrap_err()
                .to_string()
                .starts_with("policy."),
            "{pointer}"
        );
    }
}

#[test]
fn the_boundary_and_the_chances_are_those_of_a_two_date_put() {
    // On the first date, waiting is worth the European, so the boundary is where that equals exercise.
    let report = Engine::new()
        .policy(&Job::new(PUT.model(), Bermudan::put(40.0, 1.0, 2)).method(Method::plain()))
        .unwrap();
    let boundary = report.boundary[0].unwrap();
    let waiting =
        closed_form::price(BlackScholes::new(boundary, 0.2, 0.06), European::put(40.0, 0.5))
            .unwrap();
    assert!((waiting - (40.0 - boundary)).abs() < 0.06, "{boundary}");
    let chance =
        closed_form::price(PUT.model(), Digital::put(boundary, 0.5)).unwrap() * 0.03f64.exp();
    assert!((report.probabilities[0] - chance).abs() < 0.005);
    assert_eq!((report.times, report.boundary[1]), (vec![0.5, 1.0], Some(40.0)));
    assert_eq!(report.policy.coefficients().iter().map(|c| c.len()).collect::<Vec<_>>(), [8, 0]);
}

#[test]
fn a_policy_from_another_market_draws_a_warning() {
    let put = American::put(40.0, 1.0);
    let policy = Engine::new().policy(&Job::new(PUT.model(), put.clone())).unwrap().policy;
    for (spot, vol, rate, is_stale) in [
        (36.3, 0.202, 0.061, false),
        (38.0, 0.2, 0.06, true),
        (36.0, 0.4, 0.06, true),
        (36.0, 0.2, 0.03, true),
    ] {
        let moved = Lattice { spot, vol, rate, ..PUT };
        let result = run(moved.model(), put.clone(), following(policy.clone()));
        assert_eq!(result.warnings.len(), usize::from(is_stale), "{result:?}");
        if !is_stale {
            assert_near(&result, moved.american(), 1e-3 * result.price);
        }
    }
}

#[test]
fn a_stored_policy_bears_a_bump_of_a_variance_that_never_varied() {
    let (model, put) = (Heston::new(36.0, 0.04, 0.06), Bermudan::put(40.0, 1.0, 4));
    let policy = Engine::new().policy(&Job::new(model.clone(), put.clone())).unwrap().policy;
    let vega =
        run(model, put, following(policy).paths(1 << 14).greeks([Greek::Vega])).greeks.vega[0];
    let [down, up] = [0.195, 0.205].map(|vol| Lattice { vol, ..PUT }.bermudan(4));
    assert!((vega.value / (100.0 * (up - down)) - 1.0).abs() < 0.02, "{vega}");
}
