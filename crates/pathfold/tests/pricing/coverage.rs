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
