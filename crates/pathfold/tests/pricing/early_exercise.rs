use pathfold::*;

use crate::lattice::{Lattice, PUT};
use crate::support::*;

#[test]
fn bermudans_match_a_lattice_from_just_below() {
    let call = Lattice {
        spot: 100.0,
        vol: 0.38,
        rate: 0.024,
        dividend_yield: 0.079,
        strike: 102.0,
        sign: 1.0,
        maturity: 2.0,
    };
    for (case, right, dates) in [(PUT, Right::Put, 50), (call, Right::Call, 12)] {
        let result =
            plain(case.model(), Bermudan::new(right, case.strike, case.maturity, dates), 1 << 21);
        let truth = case.bermudan(dates);
        assert_near(&result, truth * 0.9995, truth * 0.0005);
    }
}

#[test]
fn one_date_is_a_european() {
    let bermudan = plain(stock(), Bermudan::put(100.0, 1.0, 1), 100_000);
    assert!(
        (bermudan.price - plain(stock(), European::put(100.0, 1.0), 100_000).price).abs() < 1e-12
    );
}

#[test]
fn an_american_is_never_below_its_exercise_value() {
    for spot in [5.0, 30.0, 32.5, 33.0, 33.5] {
        for maturity in [0.0, 1.0] {
            let result =
                plain(BlackScholes::new(spot, 0.2, 0.06), American::put(40.0, maturity), 2_000);
            assert!(result.price >= 40.0 - spot && result.ci[0] >= 40.0 - spot, "{result:?}");
        }
    }
    let deep = plain(BlackScholes::new(20.0, 0.2, 0.06), American::put(40.0, 1.0), 2_000);
    assert_eq!((deep.price, deep.std_error), (20.0, 0.0));
}

#[test]
fn few_or_no_paths_in_the_money_give_a_price_and_a_warning() {
    let never = plain(BlackScholes::new(900.0, 0.1, 0.05), American::put(100.0, 1.0), 10_000);
    assert_eq!(never.price, 0.0);
    assert!(never.warnings.iter().any(|warning| warning.contains("no path paid")));

    let rare = Lattice { spot: 75.0, ..PUT };
    let method = Method::plain().paths(1 << 22).lsm(Lsm::new().training_paths(20_000));
    let result = run(rare.model(), Bermudan::put(40.0, 1.0, 10), method);
    assert_near(&result, rare.bermudan(10), 0.1 * rare.bermudan(10));
    assert!(result.warnings[0].contains("training_paths"));
}

#[test]
fn a_regression_with_no_rank_to_spare_still_exercises_well() {
    let still = plain(BlackScholes::new(100.0, 0.0, 0.05), Bermudan::put(110.0, 1.0, 4), 1_000);
    assert_near(&still, 110.0 * (-0.0125f64).exp() - 100.0, 1e-12);
    // Three copies of one asset make every extra regressor a repeat.
    let triplets = BlackScholes::basket([36.0; 3], 0.2, 0.06, 1.0);
    for underlying in [Underlying::basket(), Underlying::max()] {
        assert_near(
            &plain(triplets.clone(), Bermudan::put(40.0, 1.0, 10).on(underlying), 1 << 20),
            PUT.bermudan(10),
            0.003,
        );
    }
}
