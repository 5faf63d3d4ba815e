//! What single precision leaves in prices, Greeks and far tails. Both precisions run on the same random words, so
//! their difference has almost no sampling noise.

use pathfold::{
    Asian, Barrier, BarrierKind, BlackScholes, Digital, European, Greek, Job, Method, Precision,
    Sampler, Valuation,
};
use pathfold_benches::timing::print_machine;
use pathfold_benches::workload::Workload;

const PATHS: u64 = 1 << 22;

fn main() {
    print_machine();
    let stock = || BlackScholes::new(100.0, 0.2, 0.05);
    let jobs = [
        ("call", Job::new(stock(), European::call(100.0, 1.0))),
        (
            "call, vol 0.9 for 4 years",
            Job::new(BlackScholes::new(100.0, 0.9, 0.05), European::call(100.0, 4.0)),
        ),
        ("call, 4 deviations out", Job::new(stock(), European::call(230.0, 1.0))),
        ("digital, 8 deviations out", Job::new(stock(), Digital::call(500.0, 1.0))),
        ("basket", Workload::Basket.job()),
        ("asian", Job::new(stock(), Asian::call(100.0, 1.0, 16))),
        ("barrier", Job::new(stock(), Barrier::put(100.0, 1.0, BarrierKind::DownOut, 80.0))),
        ("heston", Workload::Heston.job()),
    ];
    println!("Single less double, over the double result, on {PATHS} paths.\n");
    println!(
        "| job | sampler | price | delta | vega | the price's standard error |\n|---|---|--:|--:|--:|--:|"
    );
    for (name, job) in jobs {
        for sampler in [Sampler::Pseudo, Sampler::Sobol] {
            let run = |precision| {
                let method =
                    Method::new().sampler(sampler).paths(PATHS).greeks([Greek::Delta, Greek::Vega]);
                pathfold::price(&job.clone().method(method.precision(precision))).expect("a price")
            };
            let (single, double) = (run(Precision::Single), run(Precision::Double));
            let gap =
                |of: fn(&Valuation) -> f64| format!("{:.0e}", of(&single) / of(&double) - 1.0);
            let gaps = [
                gap(|result| result.price),
                gap(|result| result.greeks.delta[0].value),
                gap(|result| result.greeks.vega[0].value),
            ];
            println!(
                "| {name} | {sampler} | {} | {:.0e} |",
                gaps.join(" | "),
                double.std_error / double.price
            );
        }
    }
}
