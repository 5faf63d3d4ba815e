//! The parameter sweeps behind `auto`'s rules: `components`, `conditioning` and `strata`.
//!
//! Each cell is how many times sooner the choice reaches a given error, on one thread.

use std::time::Instant;

use pathfold::Technique::{Conditioning, Control};
use pathfold::ndarray::Array2;
use pathfold::{
    Asian, Barrier, BarrierKind, BlackScholes, Construction, Digital, European, Heston, Job,
    Method, Script, Strike,
};
use pathfold_benches::scripts;
use pathfold_benches::timing::{engine, is_selected, print_machine};
use pathfold_benches::workload::basket_model;

const SEEDS: u64 = 6;

/// A name, and a function from a size (steps, assets or dates) to a job.
type Family<'a> = (&'a str, &'a dyn Fn(usize) -> Job);

fn main() {
    print_machine();
    if is_selected("components") {
        components();
    }
    if is_selected("conditioning") {
        conditioning();
    }
    if is_selected("strata") {
        strata();
    }
}

fn components() {
    let stock = || BlackScholes::new(100.0, 0.3, 0.03);
    let heston = || Heston::new(100.0, 0.04, 0.03).reversion(2.0, 0.04).vol_of_vol(0.4, -0.6);
    let weekdays = |count: usize| {
        let day = |k: usize| (k + 2 * (k / 5)) as f64;
        Vec::from_iter((1..=count).map(|k| day(k) / day(count)))
    };
    let barrier = Barrier::call(100.0, 1.0, BarrierKind::DownOut, 85.0);
    let families: [Family; 6] = [
        ("asian", &|steps| Job::new(stock(), Asian::call(105.0, 1.0, steps))),
        ("floating strike", &|steps| Job::new(stock(), Asian::put(Strike::Floating, 1.0, steps))),
        ("on three assets", &|steps| Job::new(basket_model(3), Asian::call(100.0, 1.0, steps))),
        ("under Heston", &|steps| Job::new(heston(), Asian::call(100.0, 1.0, steps))),
        ("on weekdays", &|steps| Job::new(stock(), Asian::call(105.0, 1.0, weekdays(steps)))),
        ("barrier", &|steps| Job::new(stock(), barrier.clone().monitoring(steps))),
    ];
    let methods = [Construction::BrownianBridge, Construction::PrincipalComponents]
        .map(|construction| Method::new().construction(construction));
    sweep("components over the bridge, by steps", &[8, 32, 64, 128, 256, 512], &families, &methods);
}

fn conditioning() {
    let full = |assets: usize| {
        let entry = |(i, j): (usize, usize)| 0.3 + 0.7 * 0.5f64.powi(i.abs_diff(j) as i32);
        BlackScholes::basket(
            vec![100.0; assets],
            0.2,
            0.05,
            Array2::from_shape_fn((assets, assets), entry),
        )
    };
    let families: [Family; 3] = [
        ("call", &|assets| Job::new(basket_model(assets), European::call(100.0, 1.0))),
        ("digital", &|assets| Job::new(basket_model(assets), Digital::call(100.0, 1.0))),
        ("call, full matrix", &|assets| Job::new(full(assets), European::call(100.0, 1.0))),
    ];
    let methods = [vec![Control], vec![Control, Conditioning]]
        .map(|techniques| Method::new().variance_reduction(techniques));
    sweep("conditioning, by assets", &[2, 16, 64, 128, 256, 512], &families, &methods);
}

/// The gain from forcing strata, then from `auto`'s choice. The second table should match the first
/// where strata help, and show 1 where they hurt.
fn strata() {
    let on_a_stock = |text: &str, dates| {
        Job::new(
            BlackScholes::new(100.0, 0.25, 0.03),
            Script::new(text).even_dates("dates", dates, 0.0, 1.0),
        )
    };
    let families: [Family; 4] = [
        ("note", &scripts::note),
        ("knock-out coupons", &|dates| {
            on_a_stock("on dates:\n if spot > 110: stop\n pay(spot - 90)", dates)
        }),
        ("range accrual", &|dates| on_a_stock("on dates: pay(90 < spot < 115)", dates)),
        ("digital cliquet", &|dates| {
            on_a_stock("last = spot\non dates:\n pay(spot > last)\n last = spot", dates)
        }),
    ];
    let [without, with] = [vec![Control], vec![Control, Conditioning]]
        .map(|techniques| Method::new().variance_reduction(techniques));
    for (title, method) in [("strata, by dates", with), ("auto's choice", Method::new())] {
        sweep(title, &[2, 6, 12, 36, 100, 250], &families, &[without.clone(), method]);
    }
}

fn sweep(title: &str, sizes: &[usize], families: &[Family], [without, with]: &[Method; 2]) {
    let heading: String = sizes.iter().map(|size| format!(" {size} |")).collect();
    println!("| {title} |{heading}\n|---|{}", "--:|".repeat(sizes.len()));
    for (name, job) in families {
        let cell = |&size: &usize| {
            let job = job(size);
            format!(" {:.1} |", effort(&job, without) / effort(&job, with))
        };
        println!("| {name} |{}", sizes.iter().map(cell).collect::<String>());
    }
    println!();
}

/// Variance × time, the inverse of efficiency: the variance summed over seeds, at the default path
/// count, times the best time.
fn effort(job: &Job, method: &Method) -> f64 {
    let (engine, mut variance, mut time) = (engine(1), 0.0, f64::INFINITY);
    for seed in 0..SEEDS {
        let (job, start) = (job.clone().method(method.clone().seed(seed)), Instant::now());
        variance += engine.price(&job).expect("a price").std_error.powi(2);
        time = time.min(start.elapsed().as_secs_f64());
    }
    variance * time
}
