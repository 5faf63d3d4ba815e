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
    // The default basis has head starts, which leave it enough paths.
    for (basis, warnings) in [(Basis::Monomial, 1), (Basis::Rational, 0)] {
        let method =
            Method::plain().paths(1 << 22).lsm(Lsm::new().basis(basis).training_paths(20_000));
        let result = run(rare.model(), Bermudan::put(40.0, 1.0, 10), method);
        assert_near(&result, rare.bermudan(10), 0.1 * rare.bermudan(10));
        assert_eq!(result.warnings.concat().matches("lsm.training_paths").count(), warnings);
    }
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

#[test]
#[ignore = "is slow"]
fn americans_are_within_a_thousandth_of_continuous_exercise() {
    let case = |spot, vol, rate, dividend_yield, sign, maturity| Lattice {
        spot,
        vol,
        rate,
        dividend_yield,
        strike: 100.0,
        sign,
        maturity,
    };
    for case in [
        PUT,
        case(83.0, 0.2, 0.06, 0.0, -1.0, 1.0),
        case(100.0, 0.08, 0.1, 0.0, -1.0, 2.0),
        case(130.0, 0.25, 0.05, 0.0, -1.0, 1.0),
        case(100.0, 0.6, 0.05, 0.0, -1.0, 10.0),
        case(110.0, 0.38, 0.024, 0.079, 1.0, 2.0),
        case(100.0, 0.2, -0.01, -0.04, -1.0, 5.0),
        case(100.0, 0.2, 0.0, 0.0, 1.0, 1.0),
        case(100.0, 0.2, 0.05, 0.1, 1.0, 3.0),
        case(100.0, 0.4, 0.05, 0.03, 1.0, 10.0),
    ] {
        let right = if case.sign > 0.0 { Right::Call } else { Right::Put };
        let truth = case.american();
        let result = run(
            case.model(),
            American::new(right, case.strike, case.maturity),
            Method::new().tolerance(3e-4 * truth),
        );
        assert!((result.price / truth - 1.0).abs() < 1e-3, "{result} is not {truth}");
    }
}

#[test]
#[ignore = "is slow"]
fn americans_under_other_models_match_published_values() {
    // Ikonen and Toivanen (2008), by finite differences.
    let heston = Heston::new(9.0, 0.0625, 0.1).reversion(5.0, 0.16).vol_of_vol(0.9, 0.1);
    assert_near(&run(heston, American::put(10.0, 0.25), Method::new()), 1.10762, 0.0011);
    // d'Halluin, Forsyth and Labahn (2004).
    let merton = Merton::new(100.0, 0.15, 0.05).jumps(0.1, -0.9, 0.45);
    assert_near(&run(merton, American::put(100.0, 0.25), Method::new()), 3.24124, 0.0032);
    // A model that is Black-Scholes in disguise gets none of its help.
    let own = Sde::new(36.0, 0.06, |s, _| 0.06 * s, |s, _| 0.2 * s);
    assert_near(&run(own, American::put(40.0, 1.0), Method::new()), 4.48667, 0.0045);
}

#[test]
fn a_basket_of_fifty_is_priced_as_well_as_its_one_dimensional_twin() {
    // The geometric mean is itself lognormal, and so is a basket that weighs only one asset.
    let vol = 0.3 * (0.4 + 0.6 / 50.0f64).sqrt();
    let twin = Lattice {
        spot: 100.0,
        vol,
        rate: 0.05,
        dividend_yield: 0.5 * (0.09 - vol * vol),
        strike: 100.0,
        sign: -1.0,
        maturity: 1.0,
    };
    let model = BlackScholes::basket(vec![100.0; 50], 0.3, 0.05, 0.4);
    let geometric = run(
        model.clone(),
        Bermudan::put(100.0, 1.0, 6).on(Underlying::geometric()),
        Method::new().paths(1 << 15),
    );
    assert_near(&geometric, twin.bermudan(6), 0.002);
    let mut weights = vec![0.0; 50];
    weights[17] = 1.0;
    let one_of_fifty = run(
        model,
        Bermudan::put(100.0, 1.0, 6).on(Underlying::basket().weights(weights)),
        Method::new().paths(1 << 15),
    );
    assert_near(&one_of_fifty, Lattice { vol: 0.3, dividend_yield: 0.0, ..twin }.bermudan(6), 0.01);
}

#[test]
fn every_basis_gives_one_policy_whatever_the_size_of_the_prices() {
    let priced = |scale: f64, settings: Lsm| {
        let method = Method::plain().paths(20_000).lsm(settings.training_paths(20_000));
        run(
            BlackScholes::new(36.0 * scale, 0.2, 0.06),
            Bermudan::put(40.0 * scale, 1.0, 10),
            method,
        )
        .price
            / scale
    };
    let cubic = priced(1.0, Lsm::new().basis(Basis::Monomial));
    for basis in [
        Basis::Laguerre,
        Basis::Hermite,
        Basis::Legendre,
        Basis::Chebyshev,
        Basis::Gegenbauer,
        Basis::Jacobi,
    ] {
        assert!((priced(1e6, Lsm::new().basis(basis)) - cubic).abs() < 1e-9, "{basis}");
    }
    let own = Lsm::new().custom_basis(2, |prices, _, out| {
        each_path!(|p| (out[0][p], out[1][p]) =
            ((prices[0][p] - 30.0).powi(2), (prices[0][p] - 30.0).powi(3)))
    });
    assert!((priced(1.0, own) - cubic).abs() < 1e-9);
    assert!((priced(1e-3, Lsm::new()) - priced(1e6, Lsm::new())).abs() < 1e-9);
}

#[test]
fn samplers_pairs_and_tolerances_work_with_early_exercise() {
    let (put, truth) = (Bermudan::put(40.0, 1.0, 10), PUT.bermudan(10));
    for sampler in SAMPLERS {
        let method = Method::new()
            .sampler(sampler)
            .variance_reduction([Technique::Antithetic, Technique::Control])
            .tolerance(5e-4);
        let result = run(PUT.model(), put.clone(), method);
        assert!(result.std_error <= 5e-4);
        assert_near(&result, truth, 3e-4);
    }
}

#[test]
#[ignore = "is slow"]
fn the_bounds_bracket_the_value_even_for_a_poor_policy() {
    let (put, truth) = (Bermudan::put(40.0, 1.0, 10), PUT.bermudan(10));
    let poor = Method::plain()
        .paths(1 << 21)
        .lsm(Lsm::new().basis(Basis::Monomial).degree(1).training_paths(300).upper_bound());
    for (method, widths) in
        [(poor, 0.03..0.5), (Method::new().lsm(Lsm::new().upper_bound()), 0.0..0.002)]
    {
        let result = run(PUT.model(), put.clone(), method);
        let upper = result.upper_bound.unwrap();
        assert!(
            result.price - 3.0 * result.std_error < truth + 1e-4
                && truth - 1e-4 < upper.value + 3.0 * upper.std_error,
            "{result} to {upper}"
        );
        assert!(widths.contains(&(upper.value - result.price)), "{result} to {upper}");
    }
}

#[test]
#[ignore = "is slow"]
fn the_max_call_is_bracketed_as_tightly_as_by_andersen_and_broadie() {
    let model = BlackScholes::basket([100.0; 2], 0.2, 0.05, 0.0).dividend_yield(0.1);
    let result = run(
        model,
        Bermudan::call(100.0, 3.0, 9).on(Underlying::max()),
        Method::new().paths(1 << 21).lsm(Lsm::new().upper_bound()),
    );
    let upper = result.upper_bound.unwrap();
    let (low, high) = (result.ci[0], upper.value + 1.96 * upper.std_error);
    // Their lattice gives 13.902, and their interval is from 13.892 to 13.934.
    assert!(low < 13.9025 && 13.9015 < high && high - low < 0.042, "{low} to {high}");
}

#[test]
fn partitions_are_a_little_below_the_pooled_regression() {
    let priced = |partitions| {
        let method = Method::plain()
            .paths(1 << 21)
            .lsm(Lsm::new().training_paths(1 << 16).partitions(partitions));
        run(PUT.model(), Bermudan::put(40.0, 1.0, 10), method).price
    };
    assert!((0.003..0.06).contains(&(priced(1) - priced(64))), "{} {}", priced(1), priced(64));
}

#[test]
fn the_five_asset_american_put_is_above_what_a_simple_rule_earns() {
    // Kovalov, Linetsky and Marcozzi (2007) print 2.772. Exercising on 50 dates at the boundary of a
    // one-asset put with the basket's vol earns 2.7773 ± 0.0001, so that is too low.
    let model = BlackScholes::basket([100.0; 5], 0.2, 0.03, 0.5);
    assert_near(&run(model, American::put(100.0, 0.25), Method::new()), 2.7773 + 0.001, 0.001);
}

#[test]
fn the_extrapolation_does_not_overshoot_next_to_the_boundary() {
    // By QuantLib 1.44's fixed-point method. Even dates alone are 0.16% and 0.35% too high.
    for (spot, vol, rate, maturity, truth) in
        [(80.0, 0.2, 0.06, 5.0, 20.20804), (96.0, 0.1, 0.1, 3.0, 4.05571)]
    {
        let (model, put) = (BlackScholes::new(spot, vol, rate), American::put(100.0, maturity));
        assert_near(&run(model, put, Method::new()), truth, 5e-4 * truth);
    }
}
