//! How time changes with threads (`threads`), and with paths, assets and dates (`size`).

use pathfold::ndarray::Array2;
use pathfold::{Asian, Bermudan, BlackScholes, European, Job, Lsm, Method, Right};
use pathfold_benches::timing::{engine, is_selected, print_machine, race, race_for, timed};
use pathfold_benches::workload::{Workload, basket_model};
use pathfold_benches::{books, scripts, smiles};

fn main() {
    print_machine();
    if is_selected("threads") {
        threads();
    }
    if is_selected("size") {
        size();
    }
}

fn threads() {
    let cores = num_cpus::get();
    let mut counts: Vec<usize> =
        (0..=cores.ilog2()).map(|power| 1 << power).chain([cores]).collect();
    counts.dedup();
    let engines: Vec<_> = counts.iter().map(|&threads| engine(threads)).collect();
    println!(
        "| workload | threads | ms | speed-up | efficiency | serial fraction | same bits |\n|---|--:|--:|--:|--:|--:|---|"
    );
    let plain = |workload: Workload| vec![workload.plain_job(2 * workload.paths() * cores as u64)];
    let workloads = Workload::ALL.map(|workload| (workload.name(), plain(workload)));
    let note = scripts::note(12).method(Method::plain().paths((1 << 20) * cores as u64));
    let local_vol = smiles::call(100.0, smiles::surface(8, 13, false), (1 << 19) * cores as u64);
    let others = [
        ("note", vec![note]),
        ("local_vol", vec![local_vol]),
        ("chain", books::chain(Right::Put)),
        ("survey", books::survey()),
    ];
    for (name, jobs) in
        workloads.into_iter().chain(others.map(|(name, jobs)| (name.to_owned(), jobs)))
    {
        let sides = engines.iter().map(|engine| timed(|| engine.price_batch(&jobs)));
        let times = if jobs.len() > 100 { race_for(5, sides) } else { race(sides) };
        let alone = engines[0].price_batch(&jobs);
        for ((&threads, engine), time) in counts.iter().zip(&engines).zip(&times) {
            assert!(
                threads == 1 || engine.price_batch(&jobs) == alone,
                "threads changed the result"
            );
            let (speed_up, share) = (times[0] / time, 1.0 / threads as f64);
            // The serial fraction of Karp and Flatt (1990).
            let serial = if threads == 1 {
                String::new()
            } else {
                format!("{:.3}", (1.0 / speed_up - share) / (1.0 - share))
            };
            println!(
                "| {name} | {threads} | {:.1} | {speed_up:.2} | {:.2} | {serial} | yes |",
                time * 1e3,
                speed_up * share
            );
        }
    }
}

fn size() {
    const WORK: u64 = 1 << 23;
    let method = |size: usize| Method::plain().paths(WORK / size as u64);
    let (single, call) = (BlackScholes::new(100.0, 0.2, 0.05), European::call(100.0, 1.0));
    println!("\nOne thread, ns for each asset, date and path.\n");
    growth("paths", [1 << 12, 1 << 16, 1 << 20, 1 << 24], |paths| {
        (Workload::Basket.plain_job(paths as u64), 5)
    });
    growth("assets, one correlation", [1, 10, 100, 1000], |assets| {
        (Job::new(basket_model(assets), call.clone()).method(method(assets)), assets)
    });
    growth("assets, full matrix", [1, 10, 100, 1000], |assets| {
        let matrix =
            Array2::from_shape_fn((assets, assets), |(i, j)| 0.9f64.powi(i.abs_diff(j) as i32));
        (
            Job::new(BlackScholes::basket(vec![100.0; assets], 0.2, 0.05, matrix), call.clone())
                .method(method(assets)),
            assets,
        )
    });
    growth("fixings", [4, 64, 512, 4096], |dates| {
        (Job::new(single.clone(), Asian::call(100.0, 1.0, dates)).method(method(dates)), dates)
    });
    growth("exercise dates", [10, 50, 250, 1000], |dates| {
        let method = method(dates).lsm(Lsm::new().training_paths(WORK / dates as u64));
        (Job::new(single.clone(), Bermudan::put(100.0, 1.0, dates)).method(method), dates)
    });
}

/// Prints the time per asset, date and path at each size. `job` returns the job of a size, and its assets × dates.
fn growth(what: &str, sizes: [usize; 4], job: impl Fn(usize) -> (Job, usize)) {
    let (engine, jobs) = (engine(1), sizes.map(job));
    let times = race(jobs.iter().map(|(job, _)| timed(|| engine.price(job).expect("a price"))));
    let cells = sizes.iter().zip(&jobs).zip(times).map(|((size, (job, width)), time)| {
        format!(
            "{size}: {:.2}",
            time * 1e9 / (job.method.paths.unwrap_or(1) * *width as u64) as f64
        )
    });
    println!("| {what} | {} |", cells.collect::<Vec<_>>().join(" | "));
}
