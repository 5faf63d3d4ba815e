//! Each technique keeps the price and cuts the error.

use pathfold::Technique::*;
use pathfold::*;

use crate::support::*;

fn with(techniques: &[Technique]) -> Method {
    Method::plain().variance_reduction(techniques).paths(1 << 18)
}

/// Checks the price against plain sampling, and gives the variance ratio.
#[track_caller]
fn gain(model: impl Into<Model>, product: impl Into<Product>, method: Method) -> f64 {
    let job = Job::new(model, product);
    let reduced = price(&job.clone().method(method.clone())).unwrap();
    let reference = price(&job.method(
        method.sampler(Sampler::Pseudo).variance_reduction([]).paths(16 * reduced.paths).seed(1),
    ))
    .unwrap();
    assert!(
        (reduced.price - reference.price).abs()
            < 4.0 * reduced.std_error.hypot(reference.std_error),
        "{reduced} against {reference}"
    );
    16.0 * (reference.std_error / reduced.std_error).powi(2)
}

#[test]
fn an_antithetic_pair_is_one_sample_and_two_paths() {
    // A forward's pair is worth cosh(z vol), whose variance is known.
    let result = run(stock(), European::call(0.0, 1.0), with(&[Antithetic]).paths(1_000_001));
    let deviation = 100.0 * (-0.01f64).exp() * (0.04f64.cosh() - 1.0).sqrt();
    assert_eq!(result.paths, 1_000_002);
    assert!((result.std_error * 500_001f64.sqrt() / deviation - 1.0).abs() < 0.01);
}

#[test]
fn the_built_in_controls_work() {
    assert!(gain(basket(), European::call(100.0, 1.0), with(&[Control])) > 50.0);
    assert!(
        gain(stock(), Asian::call(100.0, 1.0, 6).past_fixings([97.0]), with(&[Control])) > 1000.0
    );
    assert!(gain(basket(), Asian::put(100.0, 1.0, [0.0, 0.5, 0.75]), with(&[Control])) > 100.0);
    assert!(
        gain(stock(), Barrier::call(100.0, 1.0, BarrierKind::DownOut, 80.0), with(&[Control]))
            > 100.0
    );
    assert!(gain(stock(), Lookback::call(100.0, 1.0), with(&[Control])) > 4.0);
    assert!(
        gain(basket(), Asian::call(100.0, 1.0, 2).average(Average::Geometric), with(&[Control]))
            > 50.0
    );
}

#[test]
fn a_controls_mean_is_that_of_the_scheme_and_not_of_the_model() {
    // Two Euler steps at this rate miss the forward by 5%.
    let method = with(&[Control]).scheme(Scheme::Euler).steps(2);
    assert!(gain(BlackScholes::new(100.0, 0.3, 0.5), European::call(120.0, 1.0), method) > 10.0);
}

struct Constant;

impl Payoff for Constant {
    fn schedule(&self) -> Result<Schedule> {
        Ok(Schedule::new([0.3]))
    }

    fn value(&self, _: &Observations, out: &mut Row) {
        out.fill(7.0);
    }
}

#[test]
fn own_controls_help_and_collinear_or_constant_ones_do_no_harm() {
    let near = European::call(101.0, 1.0);
    let mean = closed_form::price(merton(), near.clone()).unwrap();
    let job = Job::new(merton(), European::call(100.0, 1.0)).method(with(&[Control]));
    let truth = closed_form::price(merton(), job.product.clone()).unwrap();
    let helped = price(&job.clone().control(near.clone(), mean).control(Constant, 7.0)).unwrap();
    let cluttered = price(
        &job.clone().control(near.clone(), mean).control(near.clone(), mean).control(Constant, 7.0),
    )
    .unwrap();
    assert_near(&helped, truth, 0.0);
    assert!(helped.std_error < 0.1 * price(&job).unwrap().std_error);
    assert!(
        (cluttered.price - helped.price).abs() < 1e-9
            && (cluttered.std_error / helped.std_error - 1.0).abs() < 1e-6
    );
    assert_refused(&job.control(near, mean).method(Method::plain()), "variance_reduction");
}

#[test]
fn a_control_whose_tail_the_sample_misses_is_not_trusted() {
    let (wild, put) = (BlackScholes::new(100.0, 7.0, 0.0), European::put(100.0, 1.0));
    assert_near(
        &run(wild.clone(), put.clone(), with(&[Control])),
        closed_form::price(wild, put).unwrap(),
        0.0,
    );
}

#[test]
fn importance_reaches_rare_payoffs() {
    let far: [(Model, Product); 6] = [
        (stock().into(), European::call(250.0, 1.0).into()),
        (stock().into(), Digital::put(12.0, 1.0).into()),
        (stock().into(), Asian::call(190.0, 1.0, 20).average(Average::Geometric).into()),
        (stock().into(), Barrier::put(90.0, 1.0, BarrierKind::UpIn, 150.0).into()),
        (basket().into(), European::put(50.0, 1.0).on(Underlying::geometric()).into()),
        (merton().into(), European::put(20.0, 1.0).into()),
    ];
    for (model, product) in far {
        let truth = closed_form::price(model.clone(), product.clone()).unwrap();
        for method in [with(&[Importance]), Method::new()] {
            let result = run(model.clone(), product.clone(), method);
            assert_near(&result, truth, 0.0);
            assert!(result.std_error < 0.02 * truth && result.warnings.is_empty(), "{result:?}");
        }
    }
}

#[test]
fn importance_finds_every_way_for_a_max_to_pay() {
    // Two independent assets are hardly ever this far up together, so the calls add.
    let vols = [0.2, 0.2, 0.21, 0.19];
    let truth: f64 = vols
        .iter()
        .map(|&vol| {
            closed_form::price(BlackScholes::new(100.0, vol, 0.0), European::call(300.0, 1.0))
                .unwrap()
        })
        .sum();
    let result = run(
        BlackScholes::basket([100.0; 4], vols, 0.0, 0.0),
        European::call(300.0, 1.0).on(Underlying::max()),
        with(&[Importance]),
    );
    assert_near(&result, truth, 0.0);
    assert!(result.std_error < 0.01 * truth);
}

#[test]
fn conditioning_smooths_whatever_it_applies_to() {
    let pair = || {
        BlackScholes::basket([100.0, 90.0], [0.3, 0.2], 0.05, Correlation::from(0.3).to_matrix(2))
    };
    let method = || with(&[Conditioning]).paths(1 << 16).steps(4);
    assert!(gain(basket(), Digital::call(100.0, 1.0), method()) > 100.0);
    assert!(gain(pair(), European::put(5.0, 1.0).on(Underlying::spread()), method()) > 3.0);
    assert!(
        gain(
            pair(),
            Digital::put(-100.0, 1.0).on(Underlying::basket().weights([-0.5, -0.5])),
            method()
        ) > 3.0
    );
    assert!(gain(pair(), European::call(100.0, 1.0).on(Underlying::max()), method()) > 1.5);
    assert!(
        gain(
            pair(),
            European::call(1.0, 1.0).on(Underlying::geometric().weights([1.0, -1.0])),
            method()
        ) > 2.0
    );
    assert!(
        gain(pair(), Asian::call(Strike::Floating, 1.0, [0.0, 0.5]).past_fixings([80.0]), method())
            > 1.0
    );
    assert!(
        gain(
            heston(),
            Asian::call(100.0, 1.0, [0.0, 0.7, 0.9]).average(Average::Geometric),
            method()
        ) > 2.0
    );
    for (model, scheme) in [
        (Model::from(heston()), Scheme::Qe),
        (heston().into(), Scheme::Euler),
        (merton().into(), Scheme::Exact),
        (variance_gamma().into(), Scheme::Exact),
    ] {
        assert!(gain(model, Digital::call(100.0, 1.0), method().scheme(scheme)) > 2.0);
    }
    let formula = run(stock(), European::put(100.0, 1.0), method());
    assert_near(&formula, closed_form::price(stock(), European::put(100.0, 1.0)).unwrap(), 1e-12);
    assert_eq!((formula.std_error, formula.warnings.len()), (0.0, 0));
    assert_refused(
        &Job::new(stock(), Lookback::call(100.0, 1.0)).method(method()),
        "variance_reduction",
    );
}

#[test]
fn even_samplers_beat_plain_sampling() {
    for (sampler, least) in
        [(Sampler::Sobol, 1000.0), (Sampler::Stratified, 50.0), (Sampler::LatinHypercube, 50.0)]
    {
        for construction in [Construction::BrownianBridge, Construction::PrincipalComponents] {
            let job = Job::new(
                BlackScholes::basket([100.0; 2], [0.2, 0.3], 0.05, 0.5),
                Asian::call(100.0, 1.0, [0.1, 0.2, 0.6, 1.0]),
            );
            let even =
                price(&job.clone().method(with(&[]).sampler(sampler).construction(construction)))
                    .unwrap();
            let reference = price(&job.method(with(&[Control]).paths(1 << 22))).unwrap();
            assert_near(&even, reference.price, 4.0 * reference.std_error);
            assert!(
                (9.0 / 512.0 / even.std_error).powi(2) > least,
                "{sampler} {construction}: {even}"
            );
        }
    }
}

#[test]
fn dimensions_past_the_sobol_table_are_padded() {
    let asian = Asian::call(100.0, 1.0, 22_000).average(Average::Geometric);
    let result = run(stock(), asian.clone(), with(&[]).sampler(Sampler::Sobol).paths(1024));
    assert_near(&result, closed_form::price(stock(), asian).unwrap(), 0.0);
}

#[test]
fn auto_simulates_and_says_what_it_chose() {
    let result = run(stock(), European::call(100.0, 1.0), Method::new().paths(20_000));
    assert!(result.std_error > 0.0);
    assert_eq!(
        (result.paths, result.method.sampler, result.method.variance_reduction),
        (32_768, Some(Sampler::Sobol), Some(vec![Control]))
    );
}

#[test]
fn a_tolerance_is_reached_or_the_cap_is_reported() {
    let call = European::call(100.0, 1.0);
    let reached = run(basket(), call.clone(), Method::plain().tolerance(0.01));
    assert!((0.0089..=0.01).contains(&reached.std_error) && reached.warnings.is_empty());
    for method in [Method::plain(), Method::new()] {
        let capped = run(basket(), call.clone(), method.tolerance(1e-9).paths(50_000));
        assert!(capped.paths <= 50_000 && capped.warnings[0].contains("not reached"));
    }
}

#[test]
fn a_run_in_which_nothing_has_paid_has_not_converged() {
    let rare = Digital::call(250.0, 1.0);
    let result = run(stock(), rare.clone(), Method::plain().tolerance(0.01));
    assert!(result.paths > 1_000_000);
    assert_near(&result, closed_form::price(stock(), rare).unwrap(), 0.0);
    let never = run(stock(), Digital::call(1e9, 1.0), Method::plain().tolerance(0.01));
    assert!(
        never.warnings[0].contains("not reached") && never.warnings[1].contains("no path paid")
    );
}

#[test]
fn conditioning_does_not_hide_jumps_that_no_path_has_had() {
    let (model, put) =
        (Merton::new(100.0, 0.2, 0.05).jumps(0.01, -0.5, 0.2), European::put(100.0, 0.004));
    assert_near(
        &run(model.clone(), put.clone(), Method::new().tolerance(1e-5)),
        closed_form::price(model, put).unwrap(),
        0.0,
    );
}
