//! The time to reach a given standard error (`default`), and the gain from each variance reduction
//! technique (`techniques`).

use pathfold::{
    Barrier, BarrierKind, BlackScholes, Digital, European, Job, Method, Sampler, Technique,
};
use pathfold_benches::timing::{engine, is_selected, print_machine, race, timed};
use pathfold_benches::workload::{Workload, basket_model};

fn main() {
    print_machine();
    if is_selected("default") {
        default_method();
    }
    if is_selected("techniques") {
        techniques();
    }
}

fn default_method() {
    println!(
        "| workload | standard error | default method, ms | plain loop, s, extrapolated | ratio | target |\n|---|--:|--:|--:|--:|--:|"
    );
    let engine = engine(1);
    for (workload, tolerance, target) in [
        (Workload::Basket, 1e-4, 5_000),
        (Workload::Asian, 1e-4, 20_000),
        (Workload::Put, 1e-3, 100),
    ] {
        // The path count doubles each round, so the time to a tolerance depends on the seed. Average over several.
        let jobs: Vec<Job> = (0..8)
            .map(|seed| workload.job().method(Method::new().tolerance(tolerance).seed(seed)))
            .collect();
        let ours = || {
            jobs.iter()
                .for_each(|job| assert!(engine.price(job).expect("a price").std_error <= tolerance))
        };
        let times = race([timed(ours), timed(|| workload.plain_loop(workload.paths()))]);
        let ours = times[0] / jobs.len() as f64;
        let theirs =
            times[1] * (workload.plain_loop(workload.paths()).std_error() / tolerance).powi(2);
        println!(
            "| {} | {tolerance:e} | {:.1} | {theirs:.0} | {:.0} | {target} |",
            workload.name(),
            ours * 1e3,
            theirs / ours
        );
    }
}

fn techniques() {
    let stock = || BlackScholes::new(100.0, 0.2, 0.05);
    let jobs = [
        ("basket", Workload::Basket.job()),
        ("basket digital", Job::new(basket_model(5), Digital::call(100.0, 1.0))),
        ("asian", Workload::Asian.job()),
        (
            "barrier, 50 dates",
            Job::new(stock(), Barrier::call(100.0, 1.0, BarrierKind::DownOut, 90.0).monitoring(50)),
        ),
        ("heston", Workload::Heston.job()),
        ("call struck at 200", Job::new(stock(), European::call(200.0, 1.0))),
    ];
    let techniques =
        [Technique::Antithetic, Technique::Control, Technique::Importance, Technique::Conditioning];
    let mut methods: Vec<(String, Method)> = techniques
        .map(|technique| (technique.to_string(), Method::plain().variance_reduction([technique])))
        .into();
    methods.extend(
        [Sampler::Stratified, Sampler::LatinHypercube, Sampler::Sobol]
            .map(|sampler| (sampler.to_string(), Method::plain().sampler(sampler))),
    );
    methods.push(("auto".to_owned(), Method::new()));

    println!("\nVariance ratio / time ratio against plain sampling, at 2^18 paths.\n");
    println!(
        "| | {} |\n|---|{}",
        jobs.each_ref().map(|(name, _)| *name).join(" | "),
        "--:|".repeat(jobs.len())
    );
    for (name, method) in methods {
        println!("| {name} | {} |", jobs.each_ref().map(|(_, job)| gain(job, &method)).join(" | "));
    }
}

fn gain(job: &Job, method: &Method) -> String {
    let (engine, with) = (engine(1), |method: &Method, seed| {
        job.clone().method(method.clone().paths(1 << 18).seed(seed))
    });
    let variance = |method: &Method| {
        (0..4)
            .map(|seed| engine.price(&with(method, seed)).map(|result| result.std_error.powi(2)))
            .sum::<pathfold::Result<f64>>()
    };
    let (Ok(plain), Ok(reduced)) = (variance(&Method::plain()), variance(method)) else {
        return "refused".to_owned();
    };
    if reduced == 0.0 {
        return "exact".to_owned();
    }
    let times = race([Method::plain(), method.clone()].map(|method| {
        let (engine, job) = (&engine, with(&method, 0));
        timed(move || engine.price(&job))
    }));
    let show = |ratio: f64| {
        if ratio < 10.0 {
            format!("{ratio:.1}")
        } else {
            format!("{:.1e}", ratio).parse::<f64>().unwrap_or(ratio).to_string()
        }
    };
    format!("{} / {}", show(plain / reduced), show(plain / reduced * times[0] / times[1]))
}
