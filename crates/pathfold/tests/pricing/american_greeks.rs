//! An American's Greeks, against a lattice.

use pathfold::Greek::*;
use pathfold::*;

use crate::greeks::{ALL, assert_greeks};
use crate::lattice::{Lattice, PUT};
use crate::support::*;

fn american(
    rate: f64,
    dividend_yield: f64,
    vol: f64,
    strike: f64,
    sign: f64,
    maturity: f64,
) -> Lattice {
    Lattice { spot: 100.0, vol, rate, dividend_yield, strike, sign, maturity }
}

fn assert_american_greeks(cases: impl IntoIterator<Item = Lattice>) {
    for case in cases {
        let right = if case.sign > 0.0 { Right::Call } else { Right::Put };
        let method = Method::new().paths(1 << 16).greeks([Delta, Gamma, Vega, Rho, Theta]);
        let result = run(case.model(), American::new(right, case.strike, case.maturity), method);
        let noises = [0.01, 0.25, 0.02, 0.03, 0.05];
        for ((greek, truth), noise) in flat(&result.greeks).iter().zip(case.greeks()).zip(noises) {
            let is_near = (greek.value - truth).abs() <= 4.0 * greek.std_error + 2e-3 * truth.abs();
            assert!(
                is_near && greek.std_error <= noise * truth.abs(),
                "{greek} is not {truth}: {case:?}"
            );
        }
    }
}

#[test]
#[ignore = "is slow"]
fn the_american_puts_greeks_match_a_lattice() {
    let value = |spot, vol, rate, maturity| Lattice { spot, vol, rate, maturity, ..PUT }.american();
    let [down, level, up] = [35.5, 36.0, 36.5].map(|spot| value(spot, 0.2, 0.06, 1.0));
    let truth = [
        up - down,
        4.0 * (up - 2.0 * level + down),
        (value(36.0, 0.205, 0.06, 1.0) - value(36.0, 0.195, 0.06, 1.0)) / 0.01,
        (value(36.0, 0.2, 0.062, 1.0) - value(36.0, 0.2, 0.058, 1.0)) / 0.004,
        (value(36.0, 0.2, 0.06, 0.95) - value(36.0, 0.2, 0.06, 1.05)) / 0.1,
    ];
    assert_greeks(
        &run(PUT.model(), American::put(40.0, 1.0), Method::new().paths(1 << 21).greeks(ALL)),
        &truth,
        4e-3,
        0.02,
    );
    let exercised = run(
        BlackScholes::new(25.0, 0.2, 0.06),
        American::put(40.0, 1.0),
        Method::new().paths(1000).greeks(ALL),
    );
    assert_greeks(&exercised, &[-1.0, 0.0, 0.0, 0.0, 0.0], 0.0, 0.0);
}

#[test]
#[ignore = "is slow"]
fn an_americans_gamma_is_right_or_warned_of() {
    let gamma = |spot, vol, rate, maturity| {
        let method = Method::new().greeks([Greek::Gamma]);
        run(BlackScholes::new(spot, vol, rate), American::put(100.0, maturity), method)
    };
    assert!(gamma(82.5, 0.2, 0.06, 1.0).warnings[0].contains("exercise boundary"));
    // By QuantLib 1.44. The first date is so close that a usual bump would leave its paths behind.
    assert_greeks(&gamma(100.0, 0.1, 0.1, 3.0), &[0.0761], 0.0, 0.2);
}

#[test]
#[ignore = "is slow"]
fn an_americans_rho_is_right_at_a_low_rate_and_under_a_higher_yield() {
    // Bumps on the scale of the vol leave these 8% and 3% off.
    assert_american_greeks([
        american(0.001, 0.0, 0.25, 85.0, 1.0, 0.75),
        american(0.02, 0.04, 0.625, 180.0, -1.0, 1.0),
    ]);
}

#[test]
#[ignore = "is slow"]
fn an_americans_greeks_match_a_lattice_on_a_random_sample() {
    use pathfold::rand::RngExt;
    let mut rng = proptest::test_runner::TestRng::deterministic_rng(Default::default());
    assert_american_greeks((0..32).map(|index| {
        let (vol, maturity) = (rng.random_range(0.1..0.7), rng.random_range(0.2f64..1.7).powi(2));
        let strike = 100.0 * (rng.random_range(-1.0..1.0) * vol * maturity.sqrt()).exp();
        let [rate, dividend_yield] =
            [0.32, 0.28].map(|root| rng.random_range(0.02f64..root).powi(2));
        american(rate, dividend_yield, vol, strike, [1.0, -1.0][index % 2], maturity)
    }));
}

#[test]
fn an_americans_rho_with_no_carry_is_warned_of() {
    let method = Method::new().paths(1024).greeks([Rho]);
    let result = run(BlackScholes::new(100.0, 0.3, 0.0), American::put(90.0, 1.0), method);
    assert!(result.warnings.iter().any(|warning| warning.contains("rho may be off")), "{result:?}");
}
