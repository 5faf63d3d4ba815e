//! Each limit in docs/support.md: a job on it is priced, and one past it is refused by name.

use pathfold::*;

use crate::support::*;

fn brief() -> Method {
    Method::plain().paths(2)
}

fn trained(lsm: Lsm) -> Method {
    brief().lsm(lsm.training_paths(2))
}

fn call() -> European {
    European::call(100.0, 1.0)
}

fn assets(count: usize) -> BlackScholes {
    BlackScholes::basket(vec![100.0; count], 0.2, 0.05, 0.1)
}

/// This many times, all before the maturity of 1 and after today.
fn times(count: usize) -> Vec<f64> {
    (1..=count).map(|k| k as f64 / (count + 1) as f64).collect()
}

#[track_caller]
fn assert_most(field: &str, most: usize, job: impl Fn(usize) -> Job) {
    assert!(price(&job(most)).unwrap().price.is_finite());
    assert_refused(&job(most + 1), field);
}

#[test]
#[ignore = "is slow"]
fn dates() {
    let job = |product: Product| Job::new(stock(), product).method(brief());
    let barrier = |level: Curve| Barrier::call(100.0, 1.0, BarrierKind::DownOut, level);
    assert_most("product.exercise", 100_000, |n| {
        job(Bermudan::put(100.0, 1.0, n).into()).method(trained(Lsm::new()))
    });
    assert_most("product.fixings", 100_000, |n| {
        job(Asian::put(Strike::Floating, 1.0, times(n)).into())
    });
    assert_most("product.monitoring", 100_000, |n| {
        job(barrier(80.0.into()).monitoring(times(n)).into())
    });
    assert_most("product.monitoring", 100_000, |n| {
        job(Lookback::call(100.0, 1.0).monitoring(times(n)).into())
    });
    assert_most("product.barrier", 100_000, |n| {
        job(barrier(Curve::new(times(n), vec![80.0; n])).into())
    });
    assert_most("model.rate", 100_000, |n| {
        Job::new(BlackScholes::new(100.0, 0.2, Curve::new(times(n), vec![0.05; n])), call())
            .method(brief())
    });
    assert_most("model.dividends", 10_000, |n| {
        let paying =
            times(n).into_iter().fold(stock(), |model, time| model.dividend(time, 1e-4, 0));
        Job::new(paying, call()).method(brief())
    });
}

#[test]
#[ignore = "is slow"]
fn steps() {
    assert_most("method.steps", 100_000, |n| Job::new(heston(), call()).method(brief().steps(n)));
    assert_most("method.steps", 100_000, |n| {
        Job::new(stock(), American::put(100.0, 1.0)).method(trained(Lsm::new()).steps(n))
    });
    assert_most("method.steps", 262_144 / 4, |n| {
        Job::new(assets(4), call()).method(brief().steps(n))
    });
    assert_most("method.construction", 512, |n| {
        let method = Method::new().paths(256).construction(Construction::PrincipalComponents);
        Job::new(stock(), call()).method(method.steps(n))
    });
}

#[test]
fn assets_and_their_greeks() {
    assert_most("model.spot", 1_000, |n| Job::new(assets(n), call()).method(brief()));
    assert_most("method.greeks", 64, |n| {
        Job::new(assets(n), call()).method(brief().greeks([Greek::Gamma]))
    });
    assert_most("method.variance_reduction", 64, |n| {
        Job::new(assets(n), call().on(Underlying::max()))
            .method(brief().variance_reduction([Technique::Importance]))
    });
    assert_most("method.greeks", (1 << 23) / (128 * 128), |n| {
        Job::new(assets(128), call())
            .method(brief().steps(n).greeks([Greek::Delta]).greek_method(GreekMethod::Bump))
    });
}

#[test]
fn paths() {
    let job = |method: Method| Job::new(stock(), call()).method(method);
    assert_most("method.paths", 10usize.pow(15), |n| {
        job(Method::plain().tolerance(1.0).paths(n as u64))
    });
    // A run of 2^37 paths is too long to finish, but it can be seen to start.
    let start = |paths| {
        let job = job(Method::plain().sampler(Sampler::Sobol).paths(paths));
        cluster::price(&Engine::new(), &job, |_| Err(Error::Cancelled)).unwrap_err().to_string()
    };
    assert_eq!(start(1 << 37), "cancelled");
    assert!(start((1 << 37) + 1).starts_with("method.paths"));
}

#[test]
fn sizes_of_numbers() {
    let job = |model: BlackScholes, product: European| Job::new(model, product).method(brief());
    let put = |maturity| European::put(100.0, maturity);
    assert_most("product.maturity", 1_000, |n| job(stock(), put(n as f64)));
    assert_most("model.vol", 100, |n| job(BlackScholes::new(100.0, n as f64, 0.0), put(1.0)));
    assert_most("model.rate", 100, |n| job(BlackScholes::new(100.0, 0.2, n as f64), put(1.0)));
    let amount = |n: usize| format!("{n}e100").parse::<f64>().unwrap();
    assert_most("model.spot", 1, |n| job(BlackScholes::new(amount(n), 0.2, 0.0), call()));
    assert_most("product.strike", 1, |n| job(stock(), European::put(amount(n), 1.0)));

    let gamma =
        |nu| Job::new(VarianceGamma::new(100.0, 0.2, 0.05, nu, -0.1), call()).method(brief());
    assert!(price(&gamma(1e-6)).is_ok());
    assert_refused(&gamma(0.99e-6), "model.nu");
}

#[test]
fn settings() {
    let bermudan = |method| Job::new(stock(), Bermudan::put(100.0, 1.0, 2)).method(method);
    assert_most("partitions", 1_024, |n| {
        bermudan(brief().lsm(Lsm::new().partitions(n).training_paths(4_096)))
    });
    assert_most("degree", 10, |n| bermudan(trained(Lsm::new().degree(n))));
    assert_most("custom_basis", 256, |n| {
        bermudan(trained(Lsm::new().custom_basis(n, |_, _, out| out.fill(Row::ZERO))))
    });
    assert_most("controls", 12, |n| {
        let job = Job::new(stock(), call()).method(Method::new().paths(512));
        (0..n).fold(job, |job, _| job.control(European::call(0.0, 1.0), 100.0 * (-0.01f64).exp()))
    });
    assert!(Engine::new().threads(4_097).unwrap_err().to_string().contains("to 4096"));
}
