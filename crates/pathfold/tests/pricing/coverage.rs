//! Intervals hold the truth as often as they say.

use pathfold::*;

use crate::support::*;

/// The share of 1,000 seeds whose interval holds the truth.
pub fn coverage(job: &Job, truth: f64) -> f64 {
    let jobs: Vec<Job> =
        (0..1000).map(|seed| job.clone().method(job.method.clone().seed(seed))).collect();
    let holds =
        |result: Result<Valuation>| result.map(|v| (v.ci[0]..=v.ci[1]).contains(&truth)).unwrap();
    price_batch(&jobs).into_iter().map(holds).filter(|&held| held).count() as f64 / 1000.0
}

#[test]
fn plain_intervals_cover_at_their_stated_rate() {
    let job = Job::new(basket(), European::call(100.0, 1.0));
    // The bounds are three standard deviations of a binomial count.
    for (confidence, bound) in [(0.95, 0.021), (0.5, 0.047)] {
        let rate = coverage(
            &job.clone().method(Method::plain().paths(20_000).confidence(confidence)),
            7.02286,
        );
        assert!((rate - confidence).abs() <= bound, "{rate}");
    }
}

/// A spread call and its value, by quadrature.
fn spread() -> (Job, f64) {
    let model = BlackScholes::basket([112.716, 89.101], [0.242, 0.237], 0.054, 0.152);
    (Job::new(model, European::call(4.14, 2.0).on(Underlying::spread())), 29.26911691)
}

fn exact(model: impl Into<Model>, product: impl Into<Product>) -> (Job, f64) {
    let job = Job::new(model, product);
    let truth = closed_form::price(job.model.clone(), job.product.clone()).unwrap();
    (job, truth)
}

fn assert_all_cover(cases: impl IntoIterator<Item = ((Job, f64), Method)>) {
    let rate = |((job, truth), method): ((Job, f64), Method)| {
        let job = job.method(method);
        (coverage(&job, truth), serde_json::to_string(&job).unwrap())
    };
    let rates = cases.into_iter().map(rate).inspect(|(rate, job)| println!("{rate} {job}"));
    assert_eq!(rates.filter(|(rate, _)| !(0.925..=0.985).contains(rate)).collect::<Vec<_>>(), []);
}

#[test]
#[ignore = "is slow"]
fn every_sampler_covers_with_every_technique() {
    let lists = TECHNIQUES
        .map(|technique| vec![technique])
        .into_iter()
        .chain([vec![], TECHNIQUES.to_vec()]);
    let methods = lists.flat_map(|list| {
        SAMPLERS.map(|sampler| {
            Method::new().sampler(sampler).variance_reduction(list.clone()).paths(8192)
        })
    });
    assert_all_cover(methods.map(|method| (spread(), method)));
}

#[test]
fn auto_covers_on_smooth_rare_and_jumping_payoffs() {
    let jobs = [
        spread(),
        exact(stock(), European::call(100.0, 1.0)),
        exact(stock(), European::call(55.0, 1.0)),
        exact(stock(), European::call(250.0, 1.0)),
        exact(stock(), Digital::put(95.0, 1.0)),
        exact(stock(), Barrier::call(100.0, 1.0, BarrierKind::UpOut, 130.0)),
        exact(stock(), Lookback::put(Strike::Floating, 1.0)),
        exact(stock(), Asian::call(100.0, 1.0, 8).average(Average::Geometric)),
        exact(merton(), European::put(90.0, 1.0)),
    ];
    assert_all_cover(jobs.map(|job| (job, Method::new().paths(8192))));
}

#[test]
fn auto_covers_when_the_level_spreads_widely() {
    let wide = || BlackScholes::new(100.0, 0.5, 0.03);
    let jobs = [
        exact(wide(), European::call(100.0, 10.0)),
        exact(wide(), Barrier::call(100.0, 10.0, BarrierKind::DownOut, 70.0)),
        exact(wide(), Lookback::call(100.0, 10.0)),
    ];
    assert_all_cover(jobs.map(|job| (job, Method::new().paths(8192))));
}

#[test]
#[ignore = "is slow"]
fn stopping_at_a_tolerance_covers() {
    assert_all_cover([
        (spread(), Method::plain().tolerance(0.2)),
        (spread(), Method::new().tolerance(2e-4)),
        (spread(), Method::plain().sampler(Sampler::Sobol).tolerance(4e-3)),
        (exact(stock(), Digital::call(105.0, 1.0)), Method::new().tolerance(1e-4)),
    ]);
}
