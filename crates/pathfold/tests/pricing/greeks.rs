//! Every method of estimating Greeks, against formulas and a lattice.

use pathfold::BarrierKind::*;
use pathfold::Greek::*;
use pathfold::GreekMethod::*;
use pathfold::*;

use crate::support::*;

/// The prices here are functions of the maturity, so that is the theta that they give.
pub const ALL: [Greek; 5] = [Delta, Gamma, Vega, Rho, MaturityTheta];

pub fn even(greeks: &[Greek], method: GreekMethod) -> Method {
    Method::plain().sampler(Sampler::Sobol).paths(1 << 19).greeks(greeks).greek_method(method)
}

/// The Greeks, in the order of [`flat`], of a price that is a function of the spots, the vols, the
/// rate and the maturity, all in one list.
fn differences(greeks: &[Greek], at: &[f64], price: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let assets = at.len() / 2 - 1;
    let slope = |f: &dyn Fn(&[f64]) -> f64, x: &[f64], i: usize| {
        let size = 1e-4 * at[i].abs().max(0.1);
        let moved = |by: f64| {
            f(&x.iter()
                .enumerate()
                .map(|(j, value)| value + if i == j { by } else { 0.0 })
                .collect::<Vec<_>>())
        };
        (moved(size) - moved(-size)) / (2.0 * size)
    };
    let of = |greek: &Greek| -> Vec<f64> {
        match greek {
            Delta => (0..assets).map(|i| slope(&price, at, i)).collect(),
            Gamma => (0..assets * assets)
                .map(|k| slope(&|x| slope(&price, x, k / assets), at, k % assets))
                .collect(),
            Vega => (0..assets).map(|i| slope(&price, at, assets + i)).collect(),
            Rho => vec![slope(&price, at, 2 * assets)],
            _ => vec![-slope(&price, at, 2 * assets + 1)],
        }
    };
    greeks.iter().flat_map(of).collect()
}

/// Within four and a half standard errors, as many are compared, and a share allowed for the bias
/// of a difference. The error itself must be a small share too.
#[track_caller]
pub fn assert_greeks(result: &Valuation, truth: &[f64], bias: f64, noise: f64) {
    let estimates = flat(&result.greeks);
    assert_eq!(estimates.len(), truth.len());
    for (index, (estimate, truth)) in estimates.iter().zip(truth).enumerate() {
        let is_near =
            (estimate.value - truth).abs() <= 4.5 * estimate.std_error + bias * truth.abs() + 1e-8;
        assert!(
            is_near && estimate.std_error <= noise * truth.abs() + 1e-5,
            "number {index}: {estimate} is not {truth}, by {:?}",
            result.method.greek_method
        );
    }
}

fn model(x: &[f64]) -> BlackScholes {
    let assets = x.len() / 2 - 1;
    BlackScholes::basket(&x[..assets], x[assets..2 * assets].to_vec(), x[2 * assets], 0.4)
        .dividend_yield(0.02)
}

const ONE: [f64; 4] = [100.0, 0.25, 0.06, 1.5];
const TWO: [f64; 6] = [100.0, 90.0, 0.25, 0.35, 0.06, 1.5];

#[track_caller]
fn assert_methods<P: Into<Product>>(
    at: &[f64],
    greeks: &[Greek],
    methods: &[GreekMethod],
    product: impl Fn(f64) -> P,
) {
    let truth =
        differences(greeks, at, |x| closed_form::price(model(x), product(x[x.len() - 1])).unwrap());
    for &method in methods {
        let result = run(model(at), product(at[at.len() - 1]), even(greeks, method));
        assert_greeks(&result, &truth, if method == Bump { 3e-3 } else { 1e-5 }, 0.05);
    }
}

#[test]
fn calls_digitals_and_geometric_asians_by_every_method() {
    let methods = [Bump, Pathwise, LikelihoodRatio, Mixed];
    for (at, on) in [(&ONE[..], Underlying::basket()), (&TWO, Underlying::geometric())] {
        assert_methods(at, &ALL, &methods, |maturity| {
            European::call(105.0, maturity).on(on.clone())
        });
        assert_methods(at, &ALL, &methods, |maturity| {
            Digital::put(125.0, maturity).cash(3.0).on(on.clone())
        });
        assert_methods(at, &ALL, &methods, |maturity| {
            Asian::put(100.0, maturity, 3)
                .average(Average::Geometric)
                .past_fixings([95.0])
                .on(on.clone())
        });
    }
}

#[test]
fn the_exchange_option_has_margrabes_cross_gamma() {
    let margrabe = |x: &[f64]| {
        let vol = (x[2] * x[2] + x[3] * x[3] - 0.8 * x[2] * x[3]).sqrt();
        closed_form::price(
            BlackScholes::new(x[0], vol, 0.02).dividend_yield(0.02),
            European::call(x[1], x[5]),
        )
        .unwrap()
    };
    let greeks = [Delta, Gamma, Vega, Theta];
    for method in [Bump, Pathwise, LikelihoodRatio, Mixed] {
        let result = run(
            model(&TWO),
            European::call(0.0, 1.5).on(Underlying::spread()),
            even(&greeks, method),
        );
        assert_greeks(&result, &differences(&greeks, &TWO, margrabe), 1e-4, 0.05);
    }
}

#[test]
fn continuous_barriers_and_lookbacks() {
    for (kind, barrier) in [(UpOut, 150.0), (UpIn, 130.0), (DownOut, 85.0), (DownIn, 90.0)] {
        let rebate = if matches!(kind, UpIn | DownIn) { 2.0 } else { 0.0 };
        assert_methods(&ONE, &ALL, &[Bump, Pathwise], |maturity| {
            Barrier::call(95.0, maturity, kind, barrier).rebate(rebate)
        });
    }
    assert_methods(&ONE, &ALL, &[Bump], |maturity| {
        Barrier::put(100.0, maturity, UpOut, 115.0).rebate(5.0)
    });
    let first_order = [Delta, Vega, Rho, Theta];
    assert_methods(&ONE, &first_order, &[Bump, Pathwise], |maturity| {
        Lookback::call(Strike::Floating, maturity)
    });
    assert_methods(&ONE, &first_order, &[Bump, Pathwise], |maturity| {
        Lookback::put(Strike::Floating, maturity).extremum(112.0)
    });
    assert_methods(&ONE, &first_order, &[Bump, Pathwise], |maturity| Lookback::put(95.0, maturity));
    assert_methods(&ONE, &[Gamma], &[Bump], |maturity| Lookback::call(110.0, maturity));
}

/// Where there is no formula, independent methods must agree.
#[test]
fn methods_agree_on_products_with_no_formula() {
    let curves = BlackScholes::new(
        100.0,
        Curve::new([0.4, 2.0], [0.3, 0.2]),
        Curve::new([0.7, 2.0], [0.02, 0.07]),
    );
    let first_order = [Delta, Vega, Rho, Theta, MaturityTheta];
    let all = [Delta, Gamma, Vega, Rho, Theta, MaturityTheta];
    let cases: [(BlackScholes, Product, &[Greek], GreekMethod); 10] = [
        (
            model(&ONE),
            Barrier::call(95.0, 1.5, UpOut, 130.0).monitoring(4).rebate(3.0).into(),
            &all,
            LikelihoodRatio,
        ),
        (
            curves.clone(),
            Barrier::put(105.0, 1.5, DownIn, 85.0).monitoring([0.3, 1.0]).rebate(3.0).into(),
            &all,
            LikelihoodRatio,
        ),
        (
            curves.clone(),
            Barrier::call(95.0, 1.5, DownOut, Curve::new([0.5, 2.0], [80.0, 90.0])).into(),
            &all,
            Bump,
        ),
        (curves, Asian::call(100.0, 1.5, [0.0, 0.5, 1.2]).into(), &all, Bump),
        (
            model(&ONE),
            Lookback::put(Strike::Floating, 1.5).monitoring(5).into(),
            &first_order,
            Bump,
        ),
        (model(&TWO), Asian::call(95.0, 1.5, 3).into(), &all, LikelihoodRatio),
        (model(&TWO), Asian::call(Strike::Floating, 1.5, 3).into(), &all, Bump),
        (model(&TWO), European::put(100.0, 1.5).on(Underlying::min()).into(), &all, Bump),
        (
            model(&TWO),
            Digital::call(110.0, 1.5).on(Underlying::max()).into(),
            &all,
            LikelihoodRatio,
        ),
        (
            model(&TWO),
            Digital::call(-5.0, 1.5).on(Underlying::spread()).into(),
            &all,
            LikelihoodRatio,
        ),
    ];
    for (model, product, greeks, other) in cases {
        let [ours, theirs] = [Pathwise, other].map(|method| {
            flat(
                &run(model.clone(), product.clone(), even(greeks, method).seed(method as u64))
                    .greeks,
            )
        });
        for (ours, theirs) in ours.iter().zip(theirs) {
            let error = ours.std_error.hypot(theirs.std_error);
            assert!(
                (ours.value - theirs.value).abs() < 4.5 * error + 1e-4 * ours.value.abs()
                    && error < 0.05 * ours.value.abs() + 2e-4,
                "{ours} against {theirs}: {product:?}"
            );
        }
    }
}

#[test]
fn maturity_theta_leaves_curves_where_they_are() {
    let model = BlackScholes::new(
        100.0,
        Curve::new([0.4, 2.0], [0.3, 0.2]),
        Curve::new([0.7, 2.0], [0.02, 0.07]),
    );
    let priced = |maturity, method| {
        run(
            model.clone(),
            Barrier::call(95.0, maturity, DownOut, Curve::new([0.5, 2.0], [80.0, 90.0])),
            method,
        )
    };
    let truth = (priced(1.49, even(&[], Bump)).price - priced(1.51, even(&[], Bump)).price) / 0.02;
    for method in [Bump, Pathwise] {
        assert_greeks(&priced(1.5, even(&[MaturityTheta], method)), &[truth], 2e-3, 0.01);
    }
}

#[test]
fn other_models_are_bumped_and_hestons_vega_is_by_the_root_of_v0() {
    let heston =
        |x: &[f64]| Heston::new(x[0], x[1] * x[1], x[2]).reversion(2.0, 0.04).vol_of_vol(0.4, -0.6);
    let merton = |x: &[f64]| Merton::new(x[0], x[1], x[2]).jumps(1.0, -0.1, 0.15);
    let put = |x: &[f64]| European::put(100.0, x[3]);
    let method = Method::new().greeks(ALL).paths(1 << 17);
    assert_greeks(
        &run(heston(&ONE), put(&ONE), method.clone()),
        &differences(&ALL, &ONE, |x| closed_form::price(heston(x), put(x)).unwrap()),
        3e-3,
        0.02,
    );
    assert_greeks(
        &run(merton(&ONE), put(&ONE), method),
        &differences(&ALL, &ONE, |x| closed_form::price(merton(x), put(x)).unwrap()),
        1e-3,
        0.02,
    );

    let (at, greeks) = ([0.0, 0.2, 0.04, 3.0], [Vega, Rho, Theta]);
    let cir = |x: &[f64]| Cir::new(x[2], 0.8, 0.05, x[1]);
    let truth = differences(&greeks, &at, |x| {
        closed_form::price(cir(x), ZeroCouponBond::new(x[3])).unwrap()
    });
    assert_greeks(
        &run(cir(&at), ZeroCouponBond::new(3.0), Method::new().greeks(greeks)),
        &truth,
        3e-3,
        0.02,
    );
}

#[test]
fn bumps_cope_at_the_edges() {
    let call = European::call(100.0, 1.0);
    // At the money forward, the value is linear in a small vol.
    let still = run(BlackScholes::new(100.0, 0.0, 0.0), call.clone(), Method::new().greeks([Vega]));
    assert_greeks(&still, &[39.8942], 1e-4, 0.01);

    let near = Barrier::call(90.0, 1.0, DownOut, 99.999);
    let value =
        |spot| closed_form::price(BlackScholes::new(spot, 0.2, 0.05), near.clone()).unwrap();
    let truth = [
        (value(100.0005) - value(99.9995)) / 1e-3,
        (value(100.0) - 2.0 * value(100.01) + value(100.02)) / 1e-4,
    ];
    assert_greeks(
        &run(
            BlackScholes::new(100.0, 0.2, 0.05),
            near.clone(),
            even(&[Delta, Gamma], Bump).bumps(Bumps::new().spot(0.005)),
        ),
        &truth,
        3e-3,
        0.05,
    );

    let brief = European::call(100.0, 1e-4);
    let result =
        run(stock(), brief.clone(), even(&[Theta], Bump).bumps(Bumps::new().maturity(1.0 / 365.0)));
    assert_greeks(&result, &[closed_form::greeks(&stock(), &brief).unwrap().theta], 2e-3, 0.01);
}

#[test]
fn greeks_work_with_every_technique_and_leave_the_price_alone() {
    let product = |maturity| Digital::call(130.0, maturity).on(Underlying::geometric());
    let truth = differences(&ALL, &TWO, |x| closed_form::price(model(x), product(x[5])).unwrap());
    for technique in TECHNIQUES {
        let method = Method::plain().variance_reduction([technique]);
        let result = run(model(&TWO), product(1.5), method.clone().greeks(ALL));
        assert_greeks(&result, &truth, 1e-4, 0.2);
        assert_eq!(result.price, run(model(&TWO), product(1.5), method).price);
    }
}

#[test]
fn a_correlation_can_be_bumped() {
    let (model, call) = (
        |bump| BlackScholes::basket([100.0; 3], 0.3, 0.05, bump),
        European::call(100.0, 1.0).on(Underlying::geometric()),
    );
    let value = |bump| closed_form::price(model(bump), call.clone()).unwrap();
    let estimate =
        Engine::new().sensitivity(&Job::new(model(0.0), call.clone()), 1e-3, model).unwrap();
    assert!(
        (estimate.value - (value(1e-3) - value(-1e-3)) / 2e-3).abs() < 4.0 * estimate.std_error
            && estimate.std_error < 0.01
    );
    assert!(Engine::new().sensitivity(&Job::new(model(0.0), call), 0.01, |_| stock()).is_err());
}

#[test]
fn a_biased_method_or_a_meaningless_greek_is_refused_with_one_that_works() {
    let refusal = |model: Model, product: Product, method| {
        price(&Job::new(model, product).method(method)).unwrap_err().to_string()
    };
    let (lookback, call) = (
        Product::from(Lookback::call(100.0, 1.0).monitoring(4)),
        Product::from(European::call(100.0, 1.0)),
    );
    assert!(
        refusal(stock().into(), lookback.clone(), even(&[Delta], LikelihoodRatio))
            .ends_with("use pathwise or adjoint or bump")
    );
    assert!(
        refusal(stock().into(), lookback, even(&[Gamma], Pathwise))
            .ends_with("use adjoint or bump")
    );
    assert!(
        refusal(
            basket().into(),
            Barrier::call(100.0, 1.0, UpOut, 120.0).monitoring(4).into(),
            even(&[Delta], Pathwise)
        )
        .ends_with("use likelihood_ratio or adjoint or bump")
    );
    assert!(
        refusal(heston().into(), Digital::call(100.0, 1.0).into(), even(&[Delta], Pathwise))
            .ends_with("use adjoint or bump")
    );
    assert!(
        refusal(own_sde().into(), call, even(&[Vega], Bump)).starts_with("method.greeks: vega")
    );
    assert!(
        refusal(
            stock().into(),
            European::call(90.0, 0.0).into(),
            Method::new().greeks([MaturityTheta])
        )
        .starts_with("method.greeks: maturity_theta")
    );
}

#[test]
#[ignore = "is slow"]
fn the_intervals_of_greeks_cover() {
    let call: fn(f64) -> Product = |maturity| European::call(105.0, maturity).into();
    let digital: fn(f64) -> Product = |maturity| Digital::put(125.0, maturity).into();
    let cases = [
        (call, Sampler::Pseudo, Mixed),
        (call, Sampler::Sobol, Mixed),
        (call, Sampler::Pseudo, Bump),
        (digital, Sampler::Pseudo, LikelihoodRatio),
        (digital, Sampler::Sobol, Bump),
    ];
    for (product, sampler, method) in cases {
        let truth =
            differences(&ALL, &ONE, |x| closed_form::price(model(x), product(x[3])).unwrap());
        let job = |seed| {
            Job::new(model(&ONE), product(1.5))
                .method(even(&ALL, method).sampler(sampler).paths(8192).seed(seed))
        };
        let results: Vec<_> = price_batch(&(0..1000).map(job).collect::<Vec<_>>())
            .into_iter()
            .map(|result| flat(&result.unwrap().greeks))
            .collect();
        for (index, truth) in truth.iter().enumerate() {
            let held = results
                .iter()
                .filter(|greeks| {
                    (greeks[index].value - truth).abs() < 2.0 * greeks[index].std_error
                })
                .count();
            assert!(
                (925..=985).contains(&held),
                "{held} of number {index} by {sampler} and {method}"
            );
        }
    }
}

#[test]
fn no_bump_spans_a_knot_at_maturity_or_a_lookbacks_strike() {
    let (model, put) = (
        BlackScholes::new(100.0, Curve::new([0.5, 1.0], [0.1, 0.4]), 0.05),
        European::put(100.0, 0.5),
    );
    let truth = closed_form::greeks(&BlackScholes::new(100.0, 0.1, 0.05), &put).unwrap().theta;
    assert_greeks(&run(model, put, even(&[MaturityTheta], Bump)), &[truth], 1e-4, 0.01);
    // Above the strike the option is sure to pay, so it is linear in the spot.
    assert_greeks(
        &run(stock(), Lookback::call(99.9, 1.0).monitoring(12), even(&[Gamma], Bump)),
        &[0.0],
        0.0,
        0.0,
    );
}

#[test]
fn bumps_that_would_not_fit_in_memory_are_refused() {
    let job = Job::new(
        BlackScholes::basket([100.0; 64], 0.2, 0.05, 0.3),
        Barrier::call(100.0, 1.0, UpOut, 130.0),
    );
    assert_refused(&job.method(Method::new().paths(2).greeks([Gamma])), "greeks");
}

#[test]
fn bumps_follow_the_diffusion_when_jumps_dwarf_it() {
    let model = |spot, vol| Merton::new(spot, vol, 0.05).jumps(5.0, -0.1, 0.3);
    let call = European::call(100.0, 0.02);
    let value = |spot, vol| closed_form::price(model(spot, vol), call.clone()).unwrap();
    let truth = [
        (value(100.001, 0.05) - value(99.999, 0.05)) / 0.002,
        (value(100.0, 0.0501) - value(100.0, 0.0499)) / 0.0002,
    ];
    let method = Method::new().greeks([Greek::Delta, Greek::Vega]);
    assert_greeks(&run(model(100.0, 0.05), call.clone(), method), &truth, 3e-4, 0.01);
}

#[test]
fn a_greek_that_rests_on_a_handful_of_paths_is_warned_of() {
    let method = Method::plain().paths(1 << 14).bumps(Bumps::new().spot(1e-4));
    let result = run(stock(), European::call(100.0, 1.0), method.greeks([Greek::Gamma]));
    assert!(result.warnings[0].contains("Greek"), "{result:?}");
}

#[test]
fn a_bump_that_no_path_crosses_has_an_error_bar_all_the_same() {
    let digital = Digital::call(100.0, 1.0);
    let value =
        |spot| closed_form::price(BlackScholes::new(spot, 0.2, 0.05), digital.clone()).unwrap();
    let method = Method::plain().paths(1024).bumps(Bumps::new().spot(1e-5)).greeks([Delta]);
    let delta = run(BlackScholes::new(100.0, 0.2, 0.05), digital.clone(), method).greeks.delta[0];
    assert!((delta.value - (value(100.5) - value(99.5))).abs() < 2.0 * delta.std_error, "{delta}");
}
