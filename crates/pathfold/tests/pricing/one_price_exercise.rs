//! Calls and puts on one price under local vol, whose policy and hedge come from a lattice.

use pathfold::*;

use crate::lattice::{Lattice, PUT};
use crate::local_vol::displaced_surface;
use crate::support::*;

fn flat(option: &Lattice) -> LocalVol {
    let forward = option.spot * ((option.rate - option.dividend_yield) * option.maturity).exp();
    let surface = Surface::new().smile(option.maturity, [forward], [option.vol]);
    LocalVol::new(option.spot, surface, option.rate).dividend_yield(option.dividend_yield)
}

fn american(option: &Lattice) -> American {
    American::new(
        if option.sign > 0.0 { Right::Call } else { Right::Put },
        option.strike,
        option.maturity,
    )
}

fn is_from_a_lattice(result: &Valuation) -> bool {
    result.method.lsm.as_ref().unwrap().training_paths.is_none()
}

#[test]
fn flat_quotes_give_the_prices_of_finite_differences() {
    let call = Lattice { sign: 1.0, dividend_yield: 0.08, rate: 0.02, ..PUT };
    let wide = Lattice { vol: 0.9, maturity: 4.0, ..call };
    for option in [PUT, Lattice { spot: 33.3, ..PUT }, Lattice { spot: 50.0, ..PUT }, call, wide] {
        let result = run(flat(&option), american(&option), Method::new());
        assert!(is_from_a_lattice(&result) && result.std_error < 1e-3 * result.price, "{result:?}");
        assert_near(&result, option.american(), result.bias + 1e-4 * result.price);
    }
    let result = run(flat(&PUT), Bermudan::put(40.0, 1.0, 4), Method::new());
    assert_near(&result, PUT.bermudan(4), result.bias + 1e-4);
}

/// With equal rate and yield, the displaced price has no drift, so the option is one on a lognormal price.
#[test]
fn a_skew_gives_the_price_of_the_diffusion_that_made_the_quotes() {
    let model = LocalVol::new(100.0, displaced_surface(), 0.08).dividend_yield(0.08);
    for (sign, strike) in [(-1.0, 110.0), (1.0, 95.0)] {
        let option = Lattice {
            spot: 100.0,
            vol: 0.15,
            rate: 0.08,
            dividend_yield: 0.08,
            strike,
            sign,
            maturity: 1.0,
        };
        let result = run(model.clone(), american(&option), Method::new());
        let truth = Lattice { spot: 150.0, strike: strike + 50.0, ..option }.american();
        assert!(is_from_a_lattice(&result) && result.std_error < 2e-4 * truth, "{result:?}");
        assert_near(&result, truth, result.bias + 1e-4 * truth);
    }
}

#[test]
fn an_exercise_band_is_left_to_the_regression() {
    let option =
        Lattice { rate: -0.01, dividend_yield: -0.05, vol: 0.1, spot: 9.0, maturity: 3.0, ..PUT };
    let result = run(flat(&option), american(&option), Method::new().paths(1 << 13));
    assert!(!is_from_a_lattice(&result));
    assert_near(&result, option.american(), result.bias + 1e-3);
}

#[test]
fn cash_dividends_and_a_quanto_agree_with_the_regression() {
    let model = LocalVol::new(100.0, smile(100.0), 0.05);
    let quanto = Quanto::new(0.01, 0.1, 0.4);
    for model in
        [model.clone().dividend(0.3, 3.0, 0).dividend(0.8, 3.0, 0), model.quanto(0, quanto)]
    {
        for option in [Bermudan::put(105.0, 1.0, 8), Bermudan::call(90.0, 1.0, 8)] {
            let method = Method::new().paths(1 << 15);
            let result = run(model.clone(), option.clone(), method.clone());
            let other = run(model.clone(), option, method.lsm(Lsm::new().training_paths(1 << 16)));
            assert!(is_from_a_lattice(&result) && !is_from_a_lattice(&other));
            assert_near(&result, other.price, 4.0 * other.std_error + other.bias + result.bias);
        }
    }
}

#[test]
fn the_method_and_the_stored_policy_repeat_the_price() {
    let job = Job::new(LocalVol::new(100.0, smile(100.0), 0.05), American::put(105.0, 1.0));
    let result = price(&job).unwrap();
    assert_eq!(price(&job.clone().method(result.method.clone())).unwrap(), result);

    let stored = serde_json::to_string(&Engine::new().policy(&job).unwrap().policy).unwrap();
    let lsm = Lsm::new().policy(serde_json::from_str(&stored).unwrap());
    let again = price(&job.method(Method::new().lsm(lsm))).unwrap();
    assert_eq!((again.price, again.std_error), (result.price, result.std_error));
}

#[test]
fn few_dates_a_long_life_and_a_high_carry_keep_their_errors_small() {
    let at_the_money = Lattice { spot: 40.0, vol: 0.25, ..PUT };
    for dates in [2, 4, 12] {
        let result =
            run(flat(&at_the_money), Bermudan::put(40.0, 1.0, dates), Method::new().paths(1 << 15));
        assert!(result.std_error + result.bias < 1e-3 * result.price, "{result:?}");
        assert_near(&result, at_the_money.bermudan(dates), result.bias + 1e-4);
    }
    let long_call = Lattice { sign: 1.0, dividend_yield: 0.04, maturity: 10.0, ..at_the_money };
    let result = run(flat(&long_call), american(&long_call), Method::new());
    assert!(result.std_error + result.bias < 1e-3 * result.price, "{result:?}");
    assert_near(&result, long_call.american(), result.bias + 1e-3);

    let drifting = Lattice { vol: 0.02, rate: 0.1, maturity: 3.0, ..at_the_money };
    assert!(!is_from_a_lattice(&run(
        flat(&drifting),
        american(&drifting),
        Method::new().paths(512).measure_bias(false)
    )));
}
