//! A total's error bar, against the spread of totals over seeds and against true values.

use pathfold::*;

use crate::lattice::PUT;
use crate::support::*;

const SEEDS: u64 = 200;

/// Jobs with their quantities, each after its true price.
type Book = Vec<(f64, Job)>;

fn known(model: impl Into<Model>, product: impl Into<Product>, quantity: f64) -> (f64, Job) {
    let job = Job::new(model, product).quantity(quantity);
    (closed_form::price(job.model.clone(), job.product.clone()).unwrap(), job)
}

fn call(strike: f64, quantity: f64) -> (f64, Job) {
    known(stock(), European::call(strike, 1.0), quantity)
}

fn long() -> Book {
    (0..20).map(|step| call(80.0 + 2.0 * f64::from(step), 1.0)).collect()
}

fn hedged() -> Book {
    let butterfly = [call(95.0, 100.0), call(100.0, -200.0), call(105.0, 100.0)];
    let digital = known(stock(), Digital::call(110.0, 1.0), -200.0);
    butterfly.into_iter().chain([call(109.0, 100.0), call(111.0, -100.0), digital]).collect()
}

/// Runs of different dimensions, whose random numbers overlap only in part.
fn mixed() -> Book {
    let note = Script::new("on end:\n    pay(min(spot / 90, 1))").dates("end", 1.0);
    let bond = closed_form::price(stock(), ZeroCouponBond::new(1.0)).unwrap();
    let put = closed_form::price(stock(), European::put(90.0, 1.0)).unwrap();
    vec![
        call(100.0, 3.0),
        known(stock(), Asian::call(100.0, 1.0, 6).average(Average::Geometric), -4.0),
        known(stock(), Barrier::call(100.0, 1.0, BarrierKind::DownOut, 85.0), -1.0),
        known(merton(), European::put(100.0, 1.0), 2.0),
        (bond - put / 90.0, Job::new(stock(), note).quantity(300.0)),
    ]
}

/// Those whose prices have a bias.
fn biased() -> Book {
    let bermudan = Job::new(PUT.model(), Bermudan::put(40.0, 1.0, 4)).quantity(-5.0);
    let heston = known(heston(), European::call(100.0, 0.25), 2.0);
    [mixed(), vec![heston, (PUT.bermudan(4), bermudan)]].concat()
}

/// Checks the share of seeds whose interval holds the truth, and the error against the real deviation.
#[track_caller]
fn assert_holds(name: &str, book: &Book, method: impl Fn(usize, u64) -> Method) {
    let truth: f64 = book.iter().map(|(price, job)| price * job.quantity.unwrap()).sum();
    let rows = Vec::from_iter((0..SEEDS).map(|seed| {
        let jobs = book
            .iter()
            .enumerate()
            .map(|(trade, (_, job))| job.clone().method(method(trade, seed)));
        let mut totals = total(jobs, &[]).unwrap();
        assert_eq!(totals.failures, []);
        totals.rows.remove(0)
    }));
    let held = rows.iter().filter(|row| row.ci[0] <= truth && truth <= row.ci[1]).count();
    let ratio = stated_over_real(rows.iter().map(Total::estimate));
    println!("{name}: {held} of {SEEDS} hold, and the stated error is {ratio:.2} of the real one");
    assert!((180..=199).contains(&held), "{name}: {held}");
    assert!((0.8..1.5).contains(&ratio), "{name}: {ratio}");
}

fn stated_over_real(estimates: impl Iterator<Item = Estimate> + Clone) -> f64 {
    let mean =
        estimates.clone().map(|each| each.value).sum::<f64>() / estimates.clone().count() as f64;
    let real: f64 = estimates.clone().map(|each| (each.value - mean).powi(2)).sum();
    (estimates.map(|each| each.std_error.powi(2)).sum::<f64>() / real).sqrt()
}

#[test]
fn intervals_hold_on_few_paths() {
    for (name, book) in [("long", long()), ("hedged", hedged()), ("mixed", mixed())] {
        assert_holds(name, &book, |_, seed| Method::plain().paths(3_000).seed(seed));
        assert_holds(name, &book, |_, seed| Method::new().paths(4_096).seed(seed));
    }
}

#[test]
fn intervals_hold_for_a_mix_of_samplers_lengths_levels_and_seeds() {
    let method = |trade: usize, seed: u64| {
        let methods = [
            Method::plain().paths(2_500),
            Method::plain().paths(9_000).variance_reduction([Technique::Antithetic]),
            Method::new().sampler(Sampler::LatinHypercube).paths(1_024),
            Method::new().sampler(Sampler::Stratified).paths(512),
            Method::plain().tolerance(0.12),
            Method::plain().multilevel(Multilevel::new(0.2)),
            Method::new().paths(512),
        ];
        methods[trade % 7].clone().seed(seed + SEEDS * u64::from(trade % 4 == 3))
    };
    assert_holds("long", &long(), method);
    assert_holds("mixed", &mixed(), method);
}

#[test]
#[ignore = "is slow"]
fn the_errors_of_changes_and_of_greeks_are_their_real_deviations() {
    // Variance gamma draws by rejection, which must not tie one group to another.
    let skewed = Job::new(variance_gamma(), European::call(100.0, 1.0));
    let jobs = [mixed().into_iter().map(|(_, job)| job).collect(), vec![skewed]].concat();
    for method in [Method::plain().paths(2_000), Method::new().paths(2_048)] {
        let rows = Vec::from_iter((0..SEEDS / 2).map(|seed| {
            let method = method.clone().greeks([Greek::Delta]).seed(seed);
            let book = jobs.iter().map(|job| job.clone().method(method.clone()).assets(["A"]));
            total(book, &[Scenario::new("down").spot(-0.03).vol(0.01)]).unwrap().rows
        }));
        let ratios = [
            stated_over_real(rows.iter().map(|rows| rows[0].estimate())),
            stated_over_real(rows.iter().map(|rows| rows[0].greek(Greek::Delta, &["A"]).unwrap())),
            stated_over_real(rows.iter().map(|rows| rows[1].change.unwrap())),
        ];
        println!("{ratios:?}");
        assert!(ratios.iter().all(|ratio| (0.8..1.5).contains(ratio)), "{ratios:?}");
    }
}

#[test]
#[ignore = "is slow"]
fn intervals_hold_by_plain_sampling_and_by_default() {
    for (name, book) in
        [("long", long()), ("hedged", hedged()), ("mixed", mixed()), ("biased", biased())]
    {
        assert_holds(name, &book, |_, seed| Method::plain().paths(1 << 15).seed(seed));
        assert_holds(name, &book, |_, seed| Method::new().seed(seed));
    }
}
