//! A workload in the manner of STAC-A2: a call on the best of five assets under Heston, with early exercise
//! and all its Greeks. That benchmark's specification is not public, so these parameters are our own, and the
//! times cannot be set beside its results.

use pathfold::{
    Bermudan, Greek, GreekMethod, Heston, Job, Lsm, Method, Sampler, Scheme, Underlying,
};
use pathfold_benches::timing::{engine, print_machine, race_for, timed};

const PATHS: u64 = 25_000;
const STEPS: usize = 252;

fn job(exercise_dates: usize, greeks: &[Greek]) -> Job {
    let varying = |model: Heston| model.reversion(2.0, 0.04).vol_of_vol(0.3, -0.6);
    let first = varying(Heston::new(100.0, 0.04, 0.03));
    let model = (1..5).fold(first, |model, _| varying(model.and_asset(100.0, 0.04)));
    let call = Bermudan::call(100.0, 1.0, exercise_dates).on(Underlying::max());
    let method = Method::new()
        .paths(PATHS)
        .sampler(Sampler::Pseudo)
        .scheme(Scheme::Qe)
        .steps(STEPS)
        .lsm(Lsm::new().training_paths(PATHS))
        .greek_method(GreekMethod::Adjoint)
        .greeks(greeks);
    Job::new(model.correlation(0.3).dividend_yield(0.05), call).method(method)
}

fn main() {
    use Greek::{ByCorrelation, ByKappa, ByRho, ByTheta, ByV0, ByXi, Delta, Gamma, Rho, Theta};
    let greeks = [Delta, Gamma, Rho, Theta, ByV0, ByKappa, ByTheta, ByXi, ByRho, ByCorrelation];
    print_machine();
    println!(
        "| exercise dates | the price, core-seconds | with 57 Greeks | aim |\n|--:|--:|--:|--:|"
    );
    let one_thread = engine(1);
    for (dates, rounds) in [(12, 5), (STEPS, 1)] {
        let jobs = [job(dates, &[]), job(dates, &greeks)];
        let times = race_for(
            rounds,
            jobs.iter().map(|job| timed(|| one_thread.price(job).expect("a price"))),
        );
        println!("| {dates} | {:.1} | {:.1} | 4 |", times[0], times[1]);
    }
}
