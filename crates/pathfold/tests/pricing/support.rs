use pathfold::*;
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

pub fn heston() -> Heston {
    Heston::new(100.0, 0.06, 0.05).reversion(2.0, 0.04).vol_of_vol(0.6, -0.6).dividend_yield(0.01)
}

pub fn merton() -> Merton {
    Merton::new(100.0, 0.15, 0.05).jumps(1.5, -0.1, 0.12).dividend_yield(0.01)
}

pub fn variance_gamma() -> VarianceGamma {
    VarianceGamma::new(100.0, 0.2, 0.05, 0.3, -0.15).dividend_yield(0.01)
}

pub fn smile(spot: f64) -> Surface {
    Surface::new().smile(1.2, [0.7, 1.0, 1.3].map(|share| share * spot), [0.25, 0.2, 0.18])
}

/// [`stock`] as a user would write it.
pub fn own_sde() -> Sde {
    Sde::new(100.0, 0.05, |s, _| 0.04 * s, |s, _| 0.2 * s)
}

/// Every model of a stock at 100 that yields 1% when the rate is 5%, with each of its schemes.
pub fn equity_models() -> Vec<(Model, Scheme)> {
    let mut models: Vec<(Model, Scheme)> =
        vec![(merton().into(), Scheme::Exact), (variance_gamma().into(), Scheme::Exact)];
    models.extend(
        [Scheme::Exact, Scheme::Euler, Scheme::Milstein, Scheme::Tree]
            .map(|scheme| (stock().into(), scheme)),
    );
    let bates = Bates::new(100.0, 0.06, 0.05)
        .reversion(2.0, 0.04)
        .vol_of_vol(0.6, -0.6)
        .jumps(1.5, -0.1, 0.12);
    models.push((bates.dividend_yield(0.01).into(), Scheme::Qe));
    models.push((
        LocalVol::new(100.0, smile(100.0), 0.05).dividend_yield(0.01).into(),
        Scheme::Milstein,
    ));
    models.extend([Scheme::Qe, Scheme::Euler].map(|scheme| (heston().into(), scheme)));
    models.extend([Scheme::Euler, Scheme::Milstein].map(|scheme| (own_sde().into(), scheme)));
    models
}

/// The slope of log y against log x, by least squares.
pub fn log_slope(points: &[(f64, f64)]) -> f64 {
    let logs: Vec<_> = points.iter().map(|(x, y)| (x.ln(), y.abs().ln())).collect();
    let centre = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    logs.iter().map(|(x, y)| (x - centre) * y).sum::<f64>()
        / logs.iter().map(|(x, _)| (x - centre).powi(2)).sum::<f64>()
}

pub const SAMPLERS: [Sampler; 4] =
    [Sampler::Pseudo, Sampler::Sobol, Sampler::Stratified, Sampler::LatinHypercube];
pub const TECHNIQUES: [Technique; 4] =
    [Technique::Antithetic, Technique::Control, Technique::Importance, Technique::Conditioning];

/// Every estimate, in the order of [`Greek`].
pub fn flat(greeks: &Greeks) -> Vec<Estimate> {
    let singles = [greeks.rho, greeks.theta, greeks.maturity_theta].into_iter().flatten().collect();
    [greeks.delta.clone(), greeks.gamma.concat(), greeks.vega.clone(), singles].concat()
}

/// How many random cases to try. `PATHFOLD_CASES` sets another number, for a longer search.
pub fn cases(usual: u64) -> u64 {
    std::env::var("PATHFOLD_CASES").map_or(usual, |count| count.parse().unwrap())
}
