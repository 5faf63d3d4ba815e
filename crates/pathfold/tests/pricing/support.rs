use pathfold::{BlackScholes, Job, Method, Model, Product, Valuation, price};
use proptest::test_runner::{Config, RngSeed};

pub fn stock() -> BlackScholes {
    BlackScholes::new(100.0, 0.2, 0.05).dividend_yield(0.01)
}

pub fn basket() -> BlackScholes {
    BlackScholes::basket([100.0; 5], 0.2, 0.05, 0.1)
}

#[track_caller]
pub fn run(model: impl Into<Model>, product: impl Into<Product>, method: Method) -> Valuation {
    price(&Job::new(model, product).method(method)).unwrap()
}

#[track_caller]
pub fn plain(model: impl Into<Model>, product: impl Into<Product>, paths: u64) -> Valuation {
    run(model, product, Method::plain().paths(paths))
}

/// Within four standard errors, plus the rounding of the reference or the bias allowed.
#[track_caller]
pub fn assert_near(result: &Valuation, truth: f64, slack: f64) {
    let gap = (result.price - truth).abs();
    assert!(gap <= 4.0 * result.std_error + slack, "{result} is not {truth}\n{result:?}");
}

#[track_caller]
pub fn assert_refused(job: &Job, field: &str) {
    let message = price(job).expect_err(field).to_string();
    assert!(message.split(':').next().unwrap().contains(field), "{message} does not name {field}");
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}
