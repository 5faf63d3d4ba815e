//! A default interval holds the true price, whatever the steps and the policy leave.

use pathfold::*;

use crate::lattice::PUT;
use crate::support::*;

fn wild_heston() -> Heston {
    Heston::new(100.0, 0.032, 0.007).reversion(0.468, 0.03).vol_of_vol(1.259, -0.749)
}

/// Under Heston, controls would take away the bias that some tests are about.
fn conditioned() -> Method {
    Method::new().variance_reduction([Technique::Conditioning])
}

fn exact(model: impl Into<Model>, product: impl Into<Product>) -> (Job, f64) {
    let job = Job::new(model, product);
    let truth = closed_form::price(job.model.clone(), job.product.clone()).unwrap();
    (job, truth)
}

/// How many of 100 seeds' intervals hold the truth, and their mean half-width over it.
fn held((job, truth): &(Job, f64), method: Method) -> (usize, f64) {
    let jobs = Vec::from_iter((0..100).map(|seed| job.clone().method(method.clone().seed(seed))));
    let intervals = Vec::from_iter(price_batch(&jobs).into_iter().map(|result| result.unwrap().ci));
    let width = intervals.iter().map(|[low, high]| high - low).sum::<f64>() / 200.0;
    (intervals.iter().filter(|&&[low, high]| (low..=high).contains(truth)).count(), width / truth)
}

#[track_caller]
fn assert_holds(result: &Valuation, truth: f64, widest: f64) {
    assert_near(result, truth, result.bias);
    assert!(
        result.ci[1] - result.price < widest * truth && result.warnings.is_empty(),
        "{result:?}"
    );
}

#[test]
#[ignore = "is slow"]
fn intervals_cover_where_those_of_the_same_steps_alone_do_not() {
    let calm = Heston::new(100.0, 0.06, 0.05).reversion(4.0, 0.04).vol_of_vol(0.1, 0.0);
    let cases = [
        (exact(calm.clone(), European::put(100.0, 1.0)), 5e-4),
        (exact(calm, European::call(115.0, 2.0)), 3e-3),
        (exact(Cir::new(0.028, 0.75, 0.027, 0.1), ZeroCouponBond::new(5.0)), 2e-5),
        (
            exact(stock(), Asian::call(100.0, 1.0, Dates::Continuous).average(Average::Geometric)),
            2e-3,
        ),
    ];
    for (case, widest) in &cases {
        let (count, width) = held(case, Method::new().paths(1 << 14));
        assert!(count >= 89 && width < *widest, "{count} {width} {:?}", case.0);
    }
    // Under Heston the bias of so few steps is far over the sampling error, and no control takes it here.
    for (case, _) in &cases[..2] {
        let method = conditioned().paths(1 << 14);
        let fixed = Method::new().paths(1 << 14).scheme(Scheme::Qe).steps(16);
        let [measured, unmeasured] = [method, fixed].map(|method| held(case, method).0);
        assert!(measured >= 89 && unmeasured < 85, "{measured} {unmeasured} {:?}", case.0);
    }
}

#[test]
fn a_wild_variance_is_not_priced_too_high() {
    let (job, truth) = exact(wild_heston(), European::call(103.76, 1.0));
    assert_holds(&price(&job).unwrap(), truth, 5e-3);
}

#[test]
fn powers_of_the_price_take_away_noise_and_bias_alike() {
    let bates = Bates::new(100.0, 0.04, 0.02).reversion(3.0, 0.07).vol_of_vol(1.1, -0.7);
    for (case, gain) in [
        (exact(wild_heston(), European::put(95.0, 0.5)), 5.0),
        (exact(bates.jumps(0.5, -0.1, 0.15), European::call(105.0, 1.0)), 5.0),
    ] {
        let method = Method::new().paths(1 << 12);
        let (count, width) = held(&case, method.clone());
        let bare =
            price(&case.0.clone().method(method.variance_reduction([Technique::Conditioning])));
        let [low, high] = bare.unwrap().ci;
        assert!(
            count >= 89 && gain * width < 0.5 * (high - low) / case.1,
            "{count} {width} {low} {high}"
        );
    }
}

#[test]
fn powers_that_fit_a_thin_tail_badly_are_not_believed() {
    let steep = |rho| Heston::new(100.0, 0.04, 0.03).reversion(2.0, 0.04).vol_of_vol(0.5, rho);
    let rising = Heston::new(100.0, 0.132, 0.03).reversion(3.717, 0.113).vol_of_vol(1.0, 0.9);
    for (case, sampler) in [
        (exact(rising, European::put(77.9, 0.5)), Sampler::Pseudo),
        (exact(steep(-0.9), European::call(115.0, 1.0)), Sampler::Sobol),
        (exact(steep(0.99), European::put(100.0, 1.0)), Sampler::Sobol),
    ] {
        let count = held(&case, Method::new().paths(2048).sampler(sampler)).0;
        assert!(count >= 88, "{count} {:?}", case.0);
    }
}

#[test]
fn monitoring_between_steps_is_allowed_for() {
    // By Spitzer's identity on 256 to 4,096 dates, extrapolated.
    assert_holds(
        &run(merton(), Lookback::put(Strike::Floating, 1.0), Method::new().paths(1 << 16)),
        15.5766,
        6e-3,
    );
    // By Ikeda and Kunitomo's series, in QuantLib 1.44.
    let corridor = Script::new("on end:\n if low > 85 and high < 125:\n  pay(max(spot - 100, 0))")
        .dates("end", 1.0);
    assert_holds(&run(stock(), corridor, Method::new().paths(1 << 16)), 1.798279, 0.03);
    // By QuantLib 1.44's finite differences.
    let model = Heston::new(100.0, 0.04, 0.03).reversion(1.5, 0.04).vol_of_vol(0.6, -0.8);
    let barrier = Barrier::call(100.0, 1.0, BarrierKind::DownOut, 97.0);
    assert_holds(&run(model, barrier, Method::new().paths(1 << 16)), 3.2568, 0.02);
}

#[test]
fn a_jump_that_every_replicate_has_as_often_is_in_the_error() {
    let model = Merton::new(100.0, 0.251, 0.01).dividend_yield(0.009).jumps(0.101, 0.038, 0.056);
    let (job, truth) = exact(model, European::call(102.82, 7.0 / 360.0));
    let result = price(&job.clone().method(Method::new().seed(2052))).unwrap();
    assert!((result.ci[0]..result.ci[1]).contains(&truth), "{result:?}");
    assert!(held(&(job, truth), Method::new().paths(1 << 15)).0 >= 89);
}

#[test]
fn a_long_american_call_is_not_priced_too_low() {
    // By QuantLib 1.44's fixed-point method.
    let model = BlackScholes::new(100.0, 0.9, 0.03).dividend_yield(0.03);
    assert_holds(&run(model, American::call(100.0, 15.0), Method::new()), 75.322, 1.5e-3);
}

#[test]
fn the_allowance_is_about_what_a_poor_policy_loses() {
    let truth = PUT.bermudan(12);
    for lsm in [
        Lsm::new().basis(Basis::Monomial).degree(1),
        Lsm::new().basis(Basis::Monomial).degree(2).training_paths(300),
    ] {
        let method = Method::new().variance_reduction([]).lsm(lsm);
        let result = run(PUT.model(), Bermudan::put(40.0, 1.0, 12), method);
        let loss = truth - result.price;
        assert!(
            loss > 8.0 * result.std_error && (0.8..1.6).contains(&(result.bias / loss)),
            "{loss} {result:?}"
        );
        assert_eq!(result.to_string(), result.estimate().to_string());
        assert!(
            result
                .to_string()
                .ends_with(&result.estimate().rounded(result.std_error + result.bias))
        );
    }
}

/// Jobs whose first steps, training paths or exercise dates are too few for their tolerance.
fn demanding() -> [(Job, f64); 3] {
    let (call, call_value) = exact(
        Heston::new(100.0, 0.06, 0.05).reversion(4.0, 0.04).vol_of_vol(0.3, -0.3),
        European::put(100.0, 1.0),
    );
    let (euler, euler_value) = exact(stock(), European::call(100.0, 1.0));
    [
        (call.method(conditioned().tolerance(1e-4)), call_value),
        (euler.method(Method::new().scheme(Scheme::Milstein).tolerance(2e-3)), euler_value),
        (
            Job::new(PUT.model(), American::put(40.0, 1.0)).method(Method::new().tolerance(1e-4)),
            4.48667,
        ),
    ]
}

#[test]
fn with_a_tolerance_the_work_grows_until_the_bias_is_within_it() {
    for (job, truth) in demanding() {
        let (result, tolerance) = (price(&job).unwrap(), job.method.tolerance.unwrap());
        assert_holds(&result, truth, 3.2 * tolerance / truth);
        assert!(result.bias <= tolerance && result.std_error <= tolerance, "{result:?}");
        let loose =
            price(&job.clone().method(job.method.clone().tolerance(100.0 * tolerance))).unwrap();
        let work = |result: &Valuation| {
            (result.method.steps, result.method.lsm.as_ref().map(|lsm| lsm.training_paths))
        };
        assert!(work(&result) > work(&loose), "{result:?}");
    }
}

#[test]
fn a_refined_result_is_the_same_from_its_method_in_a_batch_and_on_a_cluster() {
    let mut jobs = Vec::from(demanding().map(|(job, _)| job));
    jobs.push(
        Job::new(heston(), European::call(100.0, 0.05)).method(Method::new().greeks([Greek::Vega])),
    );
    jobs.push(
        Job::new(heston(), Bermudan::put(100.0, 0.5, 3)).method(Method::new().tolerance(5e-3)),
    );
    let engine = Engine::new();
    for (job, result) in jobs.iter().zip(price_batch(&jobs)) {
        let spread = cluster::price(&engine, job, |round| {
            round.split(2).iter().map(|task| cluster::run(&engine, task)).collect()
        });
        assert_eq!(spread, result);
        assert_eq!(price(&job.clone().method(result.as_ref().unwrap().method.clone())), result);
    }
}

#[test]
fn no_paths_are_spent_on_digits_that_the_steps_cannot_give() {
    let (job, truth) = exact(
        Heston::new(100.0, 0.06, 0.05).reversion(4.0, 0.04).vol_of_vol(0.1, 0.0),
        European::put(100.0, 1.0),
    );
    let result = price(&job.method(conditioned())).unwrap();
    assert_holds(&result, truth, 1e-4);
    assert!(result.paths < 1 << 18 && result.bias > result.std_error, "{result:?}");
}

#[test]
fn fixed_steps_are_run_as_they_are() {
    let fixed = Method::new().paths(4096).scheme(Scheme::Qe).steps(8);
    let result = run(heston(), European::call(100.0, 1.0), fixed.clone());
    assert_eq!((result.bias, result.method.measure_bias), (0.0, None));
    assert!(result.warnings[0].contains("8 time steps may leave a bias"));

    let measured = run(
        heston(),
        European::call(100.0, 1.0),
        fixed.measure_bias(true).paths(1 << 16).tolerance(2e-3),
    );
    assert!(measured.method.steps == Some(8) && measured.bias > 0.0, "{measured:?}");
}

#[test]
fn times_that_differ_only_by_rounding_do_not_upset_the_grids() {
    let dates = [0.1 + 0.2, 0.6, 1.0];
    let greeks = Method::new().paths(4096).greeks([Greek::Theta, Greek::MaturityTheta]);
    let local_vol = LocalVol::new(100.0, smile(100.0), 0.05).dividend(0.3, 2.0, 0);
    for model in [Model::from(heston().dividend(0.3, 2.0, 0)), local_vol.into()] {
        let theta = |method: Method| {
            run(model.clone(), Asian::call(100.0, 1.0, dates), method.greeks([Greek::Theta]))
        };
        let [measured, unmeasured] =
            [greeks.clone(), greeks.clone().measure_bias(false)].map(theta);
        assert_near(&measured, unmeasured.price, measured.bias + 4.0 * unmeasured.std_error);
        let result = run(model, European::call(100.0, 1.0), greeks.clone());
        assert!(
            flat(&result.greeks).iter().all(|theta| (-9.0..-4.0).contains(&theta.value)),
            "{result:?}"
        );
    }
}
