use pathfold::rand::RngExt;
use pathfold::rand_distr::{Gamma, InverseGaussian, Normal, Poisson, StandardNormal};
use pathfold::*;

#[track_caller]
fn error<T: 'static>(expectation: Expectation<T>, truth: f64) -> f64 {
    let [one, three] = [1, 3]
        .map(|threads| expectation.estimate_on(&Engine::new().threads(threads).unwrap()).unwrap());
    assert_eq!(one, three);
    assert!((one.value - truth).abs() < 4.0 * one.std_error && one.warnings.is_empty(), "{one:?}");
    one.std_error
}

#[test]
fn any_distribution_can_be_drawn_from_even_in_pairs() {
    let (counts, sizes, times) = (
        Poisson::new(3.0).unwrap(),
        Gamma::new(0.4, 2.0).unwrap(),
        InverseGaussian::new(1.5, 2.0).unwrap(),
    );
    let total = move |rng: &mut Draws| {
        (0..rng.sample::<f64, _>(counts) as u32).map(|_| rng.sample(sizes)).sum::<f64>()
            + rng.sample::<f64, _>(times)
    };
    let compound = Expectation::new(total, |&total| total);
    error(compound.clone(), 3.9);
    error(compound.antithetic(), 3.9);
}

#[test]
fn each_technique_cuts_the_error() {
    let put =
        Expectation::new(|rng| rng.sample(StandardNormal), |z: &f64| (1.0 - z.exp()).max(0.0));
    let (plain, lower) = (error(put.clone(), 0.2384217), Normal::new(-1.0, 1.0).unwrap());
    assert!(error(put.clone().antithetic(), 0.2384217) < 0.65 * plain);
    assert!(error(put.clone().control(|&z| z, 0.0), 0.2384217) < 0.55 * plain);
    assert!(
        error(put.importance(move |rng| rng.sample(lower), |z| (z + 0.5).exp()), 0.2384217)
            < 0.5 * plain
    );
}

#[test]
fn integrals_over_boxes() {
    let product = Expectation::integral([(0.0, 2.0), (1.0, 4.0)], |x| x[0] * x[0] * x[1]);
    let plain = error(product.clone(), 20.0);
    // The control explains 25/3 of a variance of 508/45.
    assert!((error(product.clone().control(|x| x[0], 6.0), 20.0) / plain - 0.5117).abs() < 0.01);
    let rising = |rng: &mut Draws| {
        vec![2.0 * (1.0 - rng.random::<f64>()).sqrt(), rng.random_range(1.0..4.0)]
    };
    assert!(error(product.importance(rising, |x| 6.0 / x[0]), 20.0) < 0.6 * plain);
    assert!(
        Expectation::integral([(1.0, 0.0)], |_| 1.0)
            .estimate()
            .unwrap_err()
            .to_string()
            .starts_with("bounds")
    );
    assert!(Expectation::integral([(-1.0, 1.0)], |x| x[0].ln()).estimate().is_err());
}

#[test]
#[ignore = "is slow"]
fn a_variance_that_a_handful_of_draws_carries_is_reported() {
    // The mean is 268,337 and the deviation 7e10, of which a million draws show about a thousandth.
    let warned = |scale: f64, seed| {
        let lognormal =
            Expectation::new(|rng| rng.sample(StandardNormal), move |z: &f64| (scale * z).exp());
        lognormal
            .paths(1_000_000)
            .seed(seed)
            .estimate()
            .unwrap()
            .warnings
            .iter()
            .any(|warning| warning.contains("handful"))
    };
    assert!((0..30).all(|seed| warned(5.0, seed)));
    assert!(!(0..30).any(|seed| warned(1.0, seed)));
}
