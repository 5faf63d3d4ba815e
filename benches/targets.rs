//! The targets for batches (`batch`) and memory (`memory`).

use std::process::Command;

use pathfold::{Bermudan, BlackScholes, European, Job, Method};
use pathfold_benches::timing::{engine, is_selected, print_machine, race, timed};
use pathfold_benches::workload::{Workload, basket_model};

/// Names the job that a child process is to run, so that its peak memory is that job's alone.
const CHILD: &str = "PATHFOLD_BENCH_CHILD";

fn main() {
    if let Ok(name) = std::env::var(CHILD) {
        return print_peak_memory(&name);
    }
    print_machine();
    println!("| what | measured | target |\n|---|--:|--:|");
    let parts: [(&str, fn()); 2] = [("batch", batch), ("memory", memory)];
    parts.into_iter().filter(|(name, _)| is_selected(name)).for_each(|(_, run)| run());
}

fn batch() {
    let engine = engine(num_cpus::get());
    let strike = |k: u32| {
        Job::new(basket_model(5), European::call(75.0 + 0.05 * f64::from(k), 1.0))
            .method(Method::plain().paths(1 << 21))
    };
    let strikes: Vec<Job> = (0..1000).map(strike).collect();
    // Time 25 single strikes so that both sides last about as long: on a noisy machine, a shorter
    // run is likelier to find a quiet moment.
    let singly = || strikes.iter().step_by(40).map(|job| engine.price(job)).collect::<Vec<_>>();
    let times = race([timed(|| engine.price_batch(&strikes)), timed(singly)]);
    println!("| 1,000 strikes over one strike | {:.1} | at most 30 |", 25.0 * times[0] / times[1]);

    let small = |k: u32| {
        let model = BlackScholes::basket([100.0; 5], 0.15 + 1e-5 * f64::from(k), 0.05, 0.1);
        Job::new(model, European::call(100.0, 1.0)).method(Method::plain().paths(4096))
    };
    let (book, large): (Vec<Job>, Job) =
        ((0..10_000).map(small).collect(), Workload::Basket.plain_job(10_000 * 4096));
    let times = race([timed(|| engine.price_batch(&book)), timed(|| engine.price(&large))]);
    println!(
        "| 10,000 jobs of 4,096 paths over one large job | {:.2} | at most 1.5 |",
        times[0] / times[1]
    );
}

fn memory() {
    for (name, what, target) in [
        ("basket", "basket at 1e9 paths", 50),
        ("put", "put with 1e6 training paths and 500 dates", 200),
    ] {
        let child = std::env::current_exe()
            .and_then(|program| Command::new(program).env(CHILD, name).output());
        let peak = String::from_utf8_lossy(&child.expect("a child process").stdout).into_owned();
        println!("| peak memory, {what} | {} | under {target} MB |", peak.trim());
    }
}

fn print_peak_memory(name: &str) {
    let job = match name {
        "basket" => Workload::Basket.plain_job(1_000_000_000),
        _ => {
            let mut job = Workload::Put.plain_job(1_000_000);
            job.product = Bermudan::put(40.0, 1.0, 500).into();
            job.method.variance_reduction = None;
            job
        }
    };
    pathfold::price(&job).expect("a price");
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    println!(
        "{}",
        peak.map_or("needs Linux".to_owned(), |kibibytes| format!("{:.1} MB", kibibytes * 1024e-6))
    );
}
