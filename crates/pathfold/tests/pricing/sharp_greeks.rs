//! Greeks where the price bends sharply: on the eve of a date, beside a barrier, and at a hidden jump.

use pathfold::*;

use crate::support::*;

const DAY: f64 = 1.0 / 365.0;

fn share(spot: f64) -> BlackScholes {
    BlackScholes::new(spot, 0.25, 0.04).dividend_yield(0.01)
}

/// The first and second derivatives of a price by the spot.
fn slopes(spot: f64, price: impl Fn(f64) -> f64) -> [f64; 2] {
    let [down, middle, up] = [-0.01, 0.0, 0.01].map(|step| price(spot + step));
    [(up - down) / 0.02, (up - 2.0 * middle + down) / 1e-4]
}

/// Each must hold its truth, with a total error of under a tenth of that.
#[track_caller]
fn assert_delta_and_gamma(
    model: impl Into<Model>,
    product: impl Into<Product>,
    truths: [f64; 2],
) -> Valuation {
    let result =
        run(model, product, Method::default().paths(1 << 17).greeks([Greek::Delta, Greek::Gamma]));
    for (greek, truth) in flat(&result.greeks).into_iter().zip(truths) {
        assert!(
            (greek.value - truth).abs() < 4.0 * greek.std_error + greek.bias,
            "{greek} is not {truth}"
        );
        assert!(
            greek.std_error + greek.bias < 0.1 * truth.abs(),
            "{greek} is too rough beside {truth}"
        );
    }
    result
}

#[test]
fn a_jump_or_a_kink_tomorrow_has_its_gamma_under_any_model() {
    let exact = |spot, product: Product| closed_form::price(share(spot), product).unwrap();
    for (amount, soon) in [
        ("10 * (spot >= 100)", Digital::call(100.0, DAY).cash(10.0).into()),
        ("max(spot - 100, 0)", Product::from(European::call(100.0, DAY))),
    ] {
        let text = format!("on soon:\n  pay({amount})\non late:\n  pay(max(100 - spot, 0))");
        let script = Script::new(&text).dates("soon", DAY).dates("late", 3.0);
        let late = Product::from(European::put(100.0, 3.0));
        let truths = slopes(98.5, |spot| exact(spot, soon.clone()) + exact(spot, late.clone()));
        let flat_smile = Surface::new().smile(3.0, [100.0], [0.25]);
        let local = LocalVol::new(98.5, flat_smile, 0.04).dividend_yield(0.01);
        assert_delta_and_gamma(local, script.clone(), truths);
        let rare_jumps = Merton::new(98.5, 0.25, 0.04).jumps(1e-9, -0.1, 0.1).dividend_yield(0.01);
        assert_delta_and_gamma(rare_jumps, script, truths);
    }
}

#[test]
fn a_barrier_date_tomorrow_has_its_gamma() {
    let dates = Vec::from_iter((0..12).map(|quarter| DAY + 0.25 * f64::from(quarter)));
    let put = Barrier::put(100.0, dates[11], BarrierKind::UpOut, 100.0).monitoring(dates);
    // A dividend too small to matter rules out likelihood ratios. The values are by backward induction on a grid.
    assert_delta_and_gamma(share(98.5).dividend(1.1, 1e-6, 0), put, [-1.238_451, -0.644_471_6]);
}

#[test]
fn a_scripts_barrier_has_its_greeks_under_a_high_carry() {
    for (vol, rate, kind, level, text) in [
        (0.1, 0.3, BarrierKind::DownOut, 99.0, "on end:\n  pay(max(spot - 100, 0) * (low > 99))"),
        (
            0.15,
            0.25,
            BarrierKind::UpOut,
            104.0,
            "on end:\n  pay(max(100 - spot, 0) * (high < 104))",
        ),
    ] {
        let model = |spot| BlackScholes::new(spot, vol, rate);
        let right = if level < 100.0 { Right::Call } else { Right::Put };
        let barrier = Barrier::new(right, 100.0, 1.0, kind, level);
        let truths =
            slopes(100.0, |spot| closed_form::price(model(spot), barrier.clone()).unwrap());
        assert_delta_and_gamma(model(100.0), Script::new(text).dates("end", 1.0), truths);
    }
}

#[test]
fn a_jump_with_no_comparison_has_the_delta_of_a_digital() {
    let [truth, _] =
        slopes(100.0, |spot| closed_form::price(share(spot), Digital::call(100.0, 1.0)).unwrap());
    for amount in [
        "(1 + (spot - 100) / abs(spot - 100)) / 2",
        "(1 + (spot - 100) / sqrt((spot - 100) ** 2)) / 2",
        "max(spot - 100, 0) / (spot - 100)",
        "min(max(1e9 * (spot - 100), 0), 1)",
    ] {
        let script = Script::new(&format!("on end:\n  pay({amount})")).dates("end", 1.0);
        let delta =
            run(share(100.0), script, Method::default().greeks([Greek::Delta])).greeks.delta[0];
        let allowed = 4.0 * delta.std_error + delta.bias;
        assert!(
            (delta.value - truth).abs() < allowed && allowed < 0.2 * truth,
            "{amount}: {delta}"
        );
    }
}

#[test]
fn a_put_waits_for_a_huge_dividend() {
    let model = BlackScholes::new(80.0, 0.5, 0.06).dividend(1.0, 60.0, 0);
    let result = run(
        model,
        American::put(70.0, 2.0),
        Method::default().greeks([Greek::Delta, Greek::Gamma]),
    );
    // By finite differences.
    assert_near(&result, 44.238_88, 0.005);
    for (greek, truth) in flat(&result.greeks).into_iter().zip([-0.518_05, 0.001_822_3]) {
        assert!(
            (greek.value - truth).abs() < 4.0 * greek.std_error + greek.bias,
            "{greek} is not {truth}"
        );
    }
}

#[track_caller]
fn assert_holds(greek: Estimate, truth: f64, most_share: f64) {
    assert!(
        (greek.value - truth).abs() < 4.0 * greek.std_error + greek.bias,
        "{greek} is not {truth}"
    );
    assert!(
        greek.std_error + greek.bias < most_share * truth.abs(),
        "{greek} is too rough beside {truth}"
    );
}

fn bumped() -> Method {
    Method::default()
        .greeks([Greek::Delta, Greek::Gamma])
        .greek_method(GreekMethod::Bump)
        .paths(1 << 16)
}

fn tomorrow(amount: &str) -> Script {
    let text = format!("on soon:\n  pay({amount})\non late:\n  pay(1e-3 * sum(spot))");
    Script::new(&text).dates("soon", DAY).dates("late", 1.0)
}

#[test]
fn a_bump_on_the_eve_is_sized_by_the_vol_of_what_is_compared() {
    let digital = |spot, vol, rate, strike| {
        closed_form::price(BlackScholes::new(spot, vol, rate), Digital::call(strike, DAY)).unwrap()
    };
    let calm_week =
        BlackScholes::new(99.6, Curve::implied_vols([7.0 * DAY, 1.0], [0.1, 0.25]), 0.03);
    let [_, truth] = slopes(99.6, |spot| digital(spot, 0.1, 0.03, 100.0));
    assert_holds(run(calm_week, tomorrow("spot > 100"), bumped()).greeks.gamma[0][0], truth, 0.1);

    // The ratio of the two has a vol of 5%, and no drift in its logarithm.
    let twins = BlackScholes::basket([100.3, 100.0], 0.25, 0.0, 0.98);
    let [_, truth] =
        slopes(100.3, |spot| math::normal_cdf((spot / 100.0).ln() / (0.05 * DAY.sqrt())));
    assert_holds(
        run(twins, tomorrow("spot[0] > spot[1]"), bumped()).greeks.gamma[0][0],
        truth,
        0.1,
    );

    let [_, truth] =
        slopes(100.0, |spot| digital(spot, 0.2, 0.03, 99.0) - digital(spot, 0.2, 0.03, 101.0));
    let band =
        run(BlackScholes::new(100.0, 0.2, 0.03), tomorrow("(spot - 100) ** 2 < 1"), bumped());
    assert_holds(band.greeks.gamma[0][0], truth, 0.1);
}

#[test]
fn an_exercise_date_tomorrow_has_its_gamma() {
    let put = Bermudan::put(100.0, 1.0, [DAY, 1.0]);
    // By quadrature over tomorrow's price, of the greater of exercise and the European.
    assert_holds(
        run(BlackScholes::new(86.0, 0.3, 0.08), put, bumped()).greeks.gamma[0][0],
        0.143_84,
        0.05,
    );
}

#[test]
fn a_price_all_but_on_a_scripts_barrier_has_its_delta_or_a_warning() {
    let (model, no_touch) = (
        BlackScholes::new(90.005, 0.2, 0.03),
        Script::new("on end:\n  pay(low > 90)").dates("end", 1.0),
    );
    let delta = Method::default().greeks([Greek::Delta]);
    // From the law of a Brownian motion's minimum.
    assert_holds(
        run(model.clone(), no_touch.clone(), delta.clone()).greeks.delta[0],
        0.045_76,
        0.03,
    );
    let warnings = run(model, no_touch, delta.greek_method(GreekMethod::Adjoint)).warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains("all but on a barrier")),
        "{warnings:?}"
    );
}

#[test]
fn only_a_true_jump_makes_the_adjoint_doubtful() {
    for (amount, is_jump) in [
        ("spot * max(spot - 100, 0) / (spot - 100)", true),
        ("min(max((spot - 100) * 1e9, 0), spot)", true),
        ("min(max(spot - 140, 0), 2)", false),
        ("min(max(spot - 100, 0), 0.2)", false),
        ("spot * (100 / spot if spot > 100 else 0)", false),
    ] {
        for seed in 0..6 {
            let script = Script::new(&format!("on dates:\n  pay({amount})"))
                .even_dates("dates", 12, 0.0, 1.0);
            let method = Method::plain()
                .greeks([Greek::Delta])
                .greek_method(GreekMethod::Adjoint)
                .paths(256)
                .seed(seed);
            let warnings = run(share(100.0), script, method).warnings;
            assert_eq!(
                warnings.iter().any(|warning| warning.contains("no comparison")),
                is_jump,
                "{amount}"
            );
        }
    }
}
