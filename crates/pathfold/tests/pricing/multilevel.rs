use pathfold::BarrierKind::*;
use pathfold::Scheme::*;
use pathfold::*;

use crate::support::*;

fn products() -> [(Product, bool); 5] {
    [
        (European::call(100.0, 1.0).into(), false),
        (Asian::call(100.0, 1.0, Dates::Continuous).average(Average::Geometric).into(), false),
        (Lookback::call(Strike::Floating, 1.0).into(), false),
        (Barrier::call(90.0, 1.0, UpOut, 125.0).rebate(1.0).into(), true),
        (Digital::call(100.0, 1.0).cash(25.0).into(), true),
    ]
}

fn method(scheme: Scheme, sampler: Sampler, rmse: f64) -> Method {
    Method::new().scheme(scheme).sampler(sampler).multilevel(Multilevel::new(rmse))
}

/// Over 100 seeds the error is at most about the rmse, and the interval nearly always holds the truth.
#[track_caller]
fn assert_rmse(job: Job, truth: f64) {
    let results: Vec<_> = price_batch(
        &(0..100).map(|seed| job.clone().method(job.method.clone().seed(seed))).collect::<Vec<_>>(),
    )
    .into_iter()
    .map(Result::unwrap)
    .collect();
    let error =
        (results.iter().map(|result| (result.price - truth).powi(2)).sum::<f64>() / 100.0).sqrt();
    let held =
        results.iter().filter(|result| (result.ci[0]..result.ci[1]).contains(&truth)).count();
    // The measure is itself uncertain by 7%.
    assert!(
        error < 1.15 * job.method.multilevel.unwrap().rmse && held >= 90,
        "{error} and {held} for {job:?}"
    );
}

#[test]
#[ignore = "is slow"]
fn the_true_error_is_at_most_the_rmse() {
    for (product, _) in products() {
        let truth = closed_form::price(stock(), product.clone()).unwrap();
        for method in [
            method(Euler, Sampler::Pseudo, 0.04),
            method(Milstein, Sampler::Pseudo, 0.03),
            method(Milstein, Sampler::Sobol, 0.005),
        ] {
            assert_rmse(Job::new(stock(), product.clone()).method(method), truth);
        }
    }
    let call = European::call(100.0, 1.0);
    for method in [
        method(Euler, Sampler::Pseudo, 0.05),
        method(Qe, Sampler::Sobol, 0.02).multilevel(Multilevel::new(0.02).refinement(2)),
    ] {
        assert_rmse(
            Job::new(heston(), call.clone()).method(method),
            closed_form::price(heston(), call.clone()).unwrap(),
        );
    }
    let (cir, bond) = (Cir::new(0.05, 0.5, 0.06, 0.3), ZeroCouponBond::new(3.0));
    assert_rmse(
        Job::new(cir.clone(), bond.clone()).method(method(Euler, Sampler::Pseudo, 5e-4)),
        closed_form::price(cir, bond).unwrap(),
    );
}

fn report(
    model: impl Into<Model>,
    product: impl Into<Product>,
    scheme: Scheme,
    levels: usize,
    paths: u64,
) -> Convergence {
    let report = Engine::new()
        .convergence(&Job::new(model, product).method(Method::new().scheme(scheme)), levels, paths)
        .unwrap();
    assert!(report.levels.iter().all(|level| level.consistency < 1.0), "{report:?}");
    report
}

#[test]
#[ignore = "is slow"]
fn variances_fall_at_the_rates_of_the_theory() {
    for (product, has_jump) in products() {
        for (scheme, smooth_rate) in [(Euler, 1.0), (Milstein, 2.0)] {
            // A jump's variance needs many paths, and an average's rate settles only on fine grids.
            let (levels, paths) = if has_jump { (6, 50_000) } else { (8, 4_000) };
            let Convergence { beta, gamma, .. } =
                report(stock(), product.clone(), scheme, levels, paths);
            assert!(
                (beta - smooth_rate + if has_jump { 0.5 } else { 0.0 }).abs() < 0.2,
                "{beta} by {scheme} for {product:?}"
            );
            assert!((gamma - 1.0).abs() < 1e-9);
        }
    }
    let pair = BlackScholes::basket([100.0; 2], 0.2, 0.05, 0.3);
    let beta = report(pair, Digital::call(100.0, 1.0), Milstein, 5, 200_000).beta;
    assert!((beta - 1.5).abs() < 0.25, "{beta} with the last step split");
    assert!(
        (report(own_sde(), European::call(100.0, 1.0), Milstein, 5, 50_000).alpha - 1.0).abs()
            < 0.1
    );
}

#[test]
#[ignore = "is slow"]
fn the_sum_telescopes_under_every_model() {
    let pair = BlackScholes::basket([100.0; 2], [0.2, 0.4], 0.05, -0.3);
    let wild = Merton::new(100.0, 0.2, 0.05).jumps(3.0, -0.1, 0.3);
    for (model, scheme) in [
        (Model::from(heston()), Qe),
        (heston().into(), Euler),
        (wild.into(), Exact),
        (variance_gamma().into(), Exact),
        (pair.into(), Milstein),
    ] {
        for (product, _) in products().into_iter().filter(|(product, _)| {
            scheme != Exact || !matches!(product, Product::European(_) | Product::Digital(_))
        }) {
            let levels = report(model.clone(), product.clone(), scheme, 3, 1 << 20).levels;
            assert!(levels[2].variance < levels[2].fine_variance, "{model:?} {product:?}");
        }
    }
}

#[test]
fn the_result_lists_its_levels_on_grids_that_have_every_fixing() {
    let asian = Asian::call(100.0, 1.0, [0.1, 0.55, 1.0]).average(Average::Geometric);
    let result = run(
        stock(),
        asian.clone(),
        method(Euler, Sampler::Pseudo, 0.01).variance_reduction([Technique::Antithetic]),
    );
    assert_eq!(
        result.levels.iter().map(|level| level.steps).take(3).collect::<Vec<_>>(),
        [3, 12, 48]
    );
    assert_eq!(result.price, result.levels.iter().map(|level| level.mean).sum::<f64>());
    assert!(
        result.std_error <= 0.01 / 2f64.sqrt()
            && result.ci[1] - result.price > 1.96 * result.std_error
    );
    assert_near(&result, closed_form::price(stock(), asian.clone()).unwrap(), 0.007);
    assert_eq!(run(stock(), asian, method(Exact, Sampler::Sobol, 0.01)).levels.len(), 1);
}

#[test]
#[ignore = "is slow"]
fn the_level_limit_gives_a_warning() {
    // With no noise there is only the bias, which 65,536 steps cannot bring this low.
    let result = run(
        Sde::new(1.0, 0.0, |s, _| s, |_, _| 0.0),
        European::call(0.0, 1.0),
        method(Euler, Sampler::Sobol, 1e-7),
    );
    assert!(
        result.warnings[0].contains("level limit")
            && (result.ci[0]..result.ci[1] + 1e-9).contains(&1f64.exp()),
        "{result:?}"
    );
}

#[test]
fn what_multilevel_cannot_do_is_refused() {
    let job = |method| Job::new(stock(), European::call(100.0, 1.0)).method(method);
    for rmse in [0.0, -1.0, f64::NAN, 1e-12, 1e-300] {
        SAMPLERS
            .into_iter()
            .for_each(|sampler| assert_refused(&job(method(Euler, sampler, rmse)), "rmse"));
    }
    let usual = method(Euler, Sampler::Pseudo, 0.1);
    assert_refused(
        &Job::new(stock(), American::put(100.0, 1.0)).method(usual.clone()),
        "multilevel",
    );
    assert_refused(&job(usual.clone().paths(1000)), "paths");
    assert_refused(&job(usual.multilevel(Multilevel::new(0.1).refinement(3))), "refinement");
}
