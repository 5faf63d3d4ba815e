//! Early exercise: lower and upper bounds on the max-call (`bounds`), and the time and bias of
//! training in partitions (`partitions`).

use std::time::Instant;

use pathfold::{Bermudan, BlackScholes, Job, Lsm, Method, Underlying};
use pathfold_benches::timing::{engine, is_selected, print_machine, race, timed};
use pathfold_benches::workload::Workload;

fn main() {
    print_machine();
    if is_selected("bounds") {
        bounds();
    }
    if is_selected("partitions") {
        partitions();
    }
}

fn bounds() {
    println!(
        "| assets | lower | upper | 95% interval | Andersen and Broadie | seconds |\n|--:|--:|--:|--:|--:|--:|"
    );
    for (assets, published) in [(2, "13.892 to 13.934"), (5, "26.109 to 26.292")] {
        let model = BlackScholes::basket(vec![100.0; assets], 0.2, 0.05, 0.0).dividend_yield(0.1);
        let method =
            Method::new().paths(1 << 23).lsm(Lsm::new().training_paths(1 << 20).upper_bound());
        let (job, start) = (
            Job::new(model, Bermudan::call(100.0, 3.0, 9).on(Underlying::max())).method(method),
            Instant::now(),
        );
        let result = pathfold::price(&job).expect("a price");
        let (upper, seconds) =
            (result.upper_bound.expect("a bound"), start.elapsed().as_secs_f64());
        let high = upper.value + 1.96 * upper.std_error;
        println!(
            "| {assets} | {result} | {upper} | {:.3} to {high:.3} | {published} | {seconds:.1} |",
            result.ci[0]
        );
    }
}

fn partitions() {
    const COUNTS: [usize; 4] = [1, 2, 16, 128];
    println!("\nThe put, trained on 2^18 paths in all, on every thread.\n");
    println!(
        "| partitions | training, ms | bias, plain | bias, default method |\n|--:|--:|--:|--:|"
    );
    let engine = engine(num_cpus::get());
    let job = |partitions, method: Method| {
        Workload::Put
            .job()
            .method(method.lsm(Lsm::new().training_paths(1 << 18).partitions(partitions)))
    };
    let trainings =
        COUNTS.map(|partitions| job(partitions, Method::plain().paths(2).measure_bias(false)));
    let times = race(trainings.iter().map(|job| timed(|| engine.price(job))));
    for (partitions, time) in COUNTS.into_iter().zip(times) {
        let bias = |method: Method| {
            // Only the training method differs: every policy is priced by the default method on many paths.
            let policy = engine.policy(&job(partitions, method)).expect("a policy").policy;
            let result = engine
                .price(
                    &Workload::Put
                        .job()
                        .method(Method::new().paths(1 << 22).lsm(Lsm::new().policy(policy))),
                )
                .expect("a price");
            format!("{:.4} ± {:.4}", result.price - 4.47781, result.std_error)
        };
        println!(
            "| {partitions} | {:.0} | {} | {} |",
            time * 1e3,
            bias(Method::plain()),
            bias(Method::new())
        );
    }
}
