//! How time changes with threads (`threads`), and with paths, assets and dates (`size`).

use pathfold::ndarray::Array2;
use pathfold::{
    American, Asian, Bermudan, BlackScholes, European, Job, LocalVol, Lsm, Method, Right,
};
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
    println!("The serial part is from Karp and Flatt's (1990) fraction, on the most threads.");
    println!("The last two columns are projections from it, by Amdahl's law.\n");
    println!(
        "| workload | ms on one thread | speed-ups on {:?} threads | serial part | serial ms | on 16 | on 64 |",
        &counts[1..]
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, jobs) in workloads(cores as u64) {
        // A new engine for each run, since an engine remembers its fits.
        let price = |threads| engine(threads).price_batch(&jobs);
        let sides = counts.iter().map(|&threads| timed(move || price(threads)));
        let times = if jobs.len() > 100 { race_for(5, sides) } else { race(sides) };
        assert!(
            counts[1..].iter().all(|&threads| price(threads) == price(1)),
            "threads changed the result"
        );
        let speed_ups =
            Vec::from_iter(times[1..].iter().map(|time| format!("{:.2}", times[0] / time)));
        let share = 1.0 / cores as f64;
        let serial = ((times[times.len() - 1] / times[0] - share) / (1.0 - share)).max(0.0);
        let [on_16, on_64] = [16.0, 64.0].map(|threads| 1.0 / (serial + (1.0 - serial) / threads));
        let (whole, speed_ups) = (times[0] * 1e3, speed_ups.join(", "));
        println!(
            "| {name} | {whole:.0} | {speed_ups} | {:.1}% | {:.1} | {on_16:.0} | {on_64:.0} |",
            100.0 * serial,
            serial * whole
        );
    }
}

fn workloads(cores: u64) -> Vec<(String, Vec<Job>)> {
    let plain = |workload: Workload| {
        (workload.name(), vec![workload.plain_job(4 * workload.paths() * cores)])
    };
    let smile = || smiles::surface(8, 13, false);
    let others = [
        ("note", vec![scripts::note(12).method(Method::plain().paths((1 << 21) * cores))]),
        ("local_vol", vec![smiles::call(100.0, smile(), (1 << 20) * cores)]),
        ("chain", books::chain(Right::Put)),
        ("survey", books::survey()),
        ("default: note", vec![scripts::note(12)]),
        ("default: note on smiles", vec![scripts::note_under_local_vol()]),
        ("default: daily knock-in on smiles", vec![scripts::daily_knock_in()]),
        (
            "default: American on a smile",
            vec![Job::new(LocalVol::new(100.0, smile(), 0.05), American::put(100.0, 1.0))],
        ),
    ];
    Workload::ALL
        .map(plain)
        .into_iter()
        .chain(others.map(|(name, jobs)| (name.to_owned(), jobs)))
        .collect()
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
