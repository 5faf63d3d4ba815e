//! Every model keeps one contract, and each matches its own formula.

use pathfold::*;

use crate::support::*;

#[test]
#[ignore = "is slow"]
fn the_discounted_price_is_a_martingale_with_the_same_bits_on_any_threads() {
    for (model, scheme) in equity_models() {
        let method = Method::plain().scheme(scheme).steps(24).paths(1_000_003);
        let job = Job::new(model, European::call(0.0, 2.0)).method(method);
        let [one, three] =
            [1, 3].map(|threads| Engine::new().threads(threads).unwrap().price(&job).unwrap());
        // Schemes on the price compound by the step, which costs 0.013 here.
        assert_near(&one, 100.0 * (-0.02f64).exp(), 0.013);
        assert_eq!(one, three);
    }
}

#[test]
#[ignore = "is slow"]
fn every_scheme_is_within_its_bias_at_its_default_steps() {
    let put = European::put(100.0, 1.0);
    for (model, scheme) in equity_models() {
        let reference = if let Model::Sde(_) = model { stock().into() } else { model.clone() };
        let Ok(truth) = closed_form::price(reference, put.clone()) else { continue };
        assert_near(
            &run(model, put.clone(), Method::plain().scheme(scheme).paths(1 << 19)),
            truth,
            0.002 * truth,
        );
    }
}

#[test]
#[ignore = "is slow"]
fn heston_holds_when_feller_fails_and_at_the_edges_of_its_parameters() {
    let model = |v0, kappa, theta, xi, rho| {
        Heston::new(100.0, v0, 0.02).reversion(kappa, theta).vol_of_vol(xi, rho)
    };
    for (model, maturity) in [
        (model(0.04, 0.5, 0.04, 1.0, -0.9), 10.0),
        (model(0.09, 2.0, 0.02, 0.0, -0.9), 1.0),
        (model(0.09, 2.0, 0.02, 1e-12, 1.0), 1.0),
        (model(0.04, 2.0, 0.04, 0.3, -1.0), 1.0),
        (model(0.04, 2.0, 0.04, 0.3, 1.0), 1.0),
        (model(0.0, 1.0, 0.09, 0.8, 0.5), 1.0),
        (model(0.04, 0.0, 0.0, 0.4, -0.5), 1.0),
        (model(0.2, 40.0, 0.04, 2.0, -0.7), 1.0),
        (model(0.0, 1.0, 0.0, 0.5, 0.3), 1.0),
    ] {
        let put = European::put(105.0, maturity);
        let truth = closed_form::price(model.clone(), put.clone()).unwrap();
        assert_near(&plain(model, put, 1 << 20), truth, 0.001 * truth);
    }
}

#[test]
#[ignore = "is slow"]
fn the_cir_bond_is_unbiased_when_feller_fails() {
    for model in [
        Cir::new(0.05, 0.1, 0.1, 0.5),
        Cir::new(0.0, 2.0, 0.03, 0.9),
        Cir::new(0.02, 1.0, 0.06, 0.0),
    ] {
        let truth = closed_form::price(model.clone(), ZeroCouponBond::new(5.0)).unwrap();
        assert_near(&plain(model.clone(), ZeroCouponBond::new(5.0), 1 << 19), truth, 1e-5);
        assert_near(
            &run(
                model,
                ZeroCouponBond::new(5.0),
                Method::plain().scheme(Scheme::Euler).paths(1 << 17),
            ),
            truth,
            5e-4,
        );
    }
}

#[test]
fn jump_models_are_exact_on_any_steps() {
    let busy = Merton::new(100.0, 0.0, 0.05).jumps(300.0, 0.002, 0.01);
    for steps in [1, 7] {
        let method = Method::plain().steps(steps).paths(1 << 22);
        for model in [merton(), busy.clone()] {
            let put = European::put(95.0, 1.0);
            assert_near(
                &run(model.clone(), put.clone(), method.clone()),
                closed_form::price(model, put).unwrap(),
                0.0,
            );
        }
        // Fang and Oosterlee (2008), A novel pricing method for European options.
        let model = VarianceGamma::new(100.0, 0.12, 0.1, 0.2, -0.14);
        assert_near(&run(model, European::call(90.0, 0.1), method), 10.993703187, 0.0);
    }
}

#[test]
fn the_tree_gives_the_mean_over_its_nodes() {
    let (up, growth) = ((0.2 * 0.5f64.sqrt()).exp(), 0.02f64.exp());
    let chance = (growth - 1.0 / up) / (up - 1.0 / up);
    let truth = (-0.05f64).exp()
        * (chance * chance * (100.0 * up * up - 90.0) + 2.0 * chance * (1.0 - chance) * 10.0);
    assert_near(
        &run(
            stock(),
            European::call(90.0, 1.0),
            Method::plain().scheme(Scheme::Tree).steps(2).paths(1 << 23),
        ),
        truth,
        0.0,
    );
}

#[test]
fn an_own_sde_may_depend_on_time_and_go_below_zero() {
    // The value in a year is normal with mean 0.5 and variance 1/3, so a put at 0.5 is worth phi(0) / sqrt(3).
    let model = Sde::new(0.0, 0.0, |_, t| t, |_, t| t);
    assert_near(&plain(model, European::put(0.5, 1.0), 1 << 18), 0.398942 / 3f64.sqrt(), 0.001);
    let broken = Sde::new(1.0, 0.0, |_, _| 0.0, |s: f64, _| 3.0 * s.sqrt());
    for product in [
        Product::from(Digital::call(1.0, 1.0)),
        Barrier::put(1.0, 1.0, BarrierKind::UpOut, 3.0).into(),
        American::put(1.0, 1.0).into(),
    ] {
        assert_refused(
            &Job::new(broken.clone(), product).method(Method::plain().paths(1000)),
            "model",
        );
    }
}

#[test]
fn impossible_parameters_are_refused_by_name() {
    let call = European::call(100.0, 1.0);
    let job = |model: Model| Job::new(model, call.clone());
    assert_refused(&job(VarianceGamma::new(100.0, 0.5, 0.05, 4.0, 0.2).into()), "nu");
    assert_refused(&job(heston().vol_of_vol(0.5, 1.01).into()), "rho");
    assert_refused(&job(merton().jumps(-1.0, 0.0, 0.1).into()), "jump_intensity");
    assert_refused(&job(Cir::new(0.05, 1.0, 0.05, 0.1).into()), "product");
    assert_refused(&job(merton().into()).method(Method::new().scheme(Scheme::Qe)), "scheme");
    assert_refused(&job(basket().into()).method(Method::new().scheme(Scheme::Tree)), "scheme");
    assert_refused(
        &job(BlackScholes::new(100.0, 0.01, 0.1).into())
            .method(Method::new().scheme(Scheme::Tree).steps(4)),
        "steps",
    );
    assert_refused(
        &job(heston().vol_of_vol(9.0, 0.9).into())
            .method(Method::new().scheme(Scheme::Qe).steps(1)),
        "steps",
    );
}

#[test]
fn default_steps_keep_up_with_fast_reversion() {
    let model = Heston::new(100.0, 0.2, 0.03).reversion(10.0, 0.04).vol_of_vol(0.2, -0.9);
    let put = European::put(67.0, 1.0);
    let truth = closed_form::price(model.clone(), put.clone()).unwrap();
    assert_near(&run(model, put, Method::new()), truth, 2e-3 * truth);
}

#[test]
fn bumped_spots_that_share_their_returns_give_the_differences_of_separate_runs() {
    let model = |first: f64| {
        let model = Heston::new(first, 0.06, 0.05).vol_of_vol(0.5, -0.6).and_asset(90.0, 0.03);
        model.reversion(2.0, 0.04).vol_of_vol(0.4, -0.3).correlation(0.4)
    };
    let method = Method::plain().paths(2048).scheme(Scheme::Qe).steps(12);
    for product in [
        Product::from(Asian::call(95.0, 1.0, [0.0, 0.25, 0.9])),
        Barrier::call(95.0, 1.0, BarrierKind::DownOut, 80.0).into(),
    ] {
        let [down, middle, up] = [99.0, 100.0, 101.0]
            .map(|spot| run(model(spot), product.clone(), method.clone()).price);
        let bumped =
            method.clone().greeks([Greek::Delta, Greek::Gamma]).bumps(Bumps::new().spot(0.01));
        let greeks = run(model(100.0), product, bumped).greeks;
        assert!((greeks.delta[0].value - 0.5 * (up - down)).abs() < 1e-11);
        assert!((greeks.gamma[0][0].value - (up - 2.0 * middle + down)).abs() < 1e-11);
    }
}
