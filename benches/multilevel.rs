//! What multilevel Monte Carlo saves on the cases of Giles (2008).

use pathfold::{
    Asian, BlackScholes, Dates, European, Heston, Job, Lookback, Method, Multilevel, Sampler,
    Scheme, Strike,
};
use pathfold_benches::timing::{engine, print_machine, race, timed};

const RMSE: f64 = 5e-5;
/// The single-level run is timed on this many steps in all, and extrapolated to its full size.
const TIMED_STEPS: u64 = 1 << 24;

fn main() {
    print_machine();
    let (stock, call) = (BlackScholes::new(1.0, 0.2, 0.05), European::call(1.0, 1.0));
    let heston = Heston::new(1.0, 0.04, 0.05).reversion(5.0, 0.04).vol_of_vol(0.25, -0.5);
    let european = Job::new(stock.clone(), call.clone());
    let cases = [
        ("European", european.clone(), RMSE, "over 60", Scheme::Milstein),
        // A tolerance tight enough to need another level. The saving grows with the finest level's steps.
        ("European to 2e-5", european, 2e-5, "", Scheme::Milstein),
        (
            "Asian",
            Job::new(stock.clone(), Asian::call(1.0, 1.0, Dates::Continuous)),
            RMSE,
            "up to 30",
            Scheme::Milstein,
        ),
        (
            "lookback",
            Job::new(stock, Lookback::call(Strike::Floating, 1.0)),
            RMSE,
            "65",
            Scheme::Milstein,
        ),
        ("Heston", Job::new(heston, call), RMSE, "10", Scheme::Qe),
    ];
    println!(
        "Saving in steps, as Giles counts it / saving in time over one level. Both are against Euler's scheme.\n"
    );
    println!(
        "| | Giles | euler | milstein or qe | euler, sobol | milstein or qe, sobol |\n|---|--:|--:|--:|--:|--:|"
    );
    let engine = engine(1);
    for (name, job, rmse, published, better) in cases {
        let with = |scheme, sampler| {
            job.clone().method(
                Method::plain().scheme(scheme).sampler(sampler).multilevel(Multilevel::new(rmse)),
            )
        };
        let jobs = [Sampler::Pseudo, Sampler::Sobol]
            .map(|sampler| [Scheme::Euler, better].map(|scheme| with(scheme, sampler)))
            .concat();
        let report = engine.convergence(&jobs[0], 5, 100_000).expect("a report");
        let results: Vec<_> = jobs.iter().map(|job| engine.price(job).expect("a price")).collect();
        let cost = |index: usize| report.cost(&results[index]).expect("a multilevel result");

        let steps = results[0].levels.last().expect("a level").steps;
        let single = job.clone().method(
            Method::plain().scheme(Scheme::Euler).steps(steps).paths(TIMED_STEPS / steps as u64),
        );
        let times = race(jobs.iter().chain([&single]).map(|job| timed(|| engine.price(job))));
        let single_time = times[4] * cost(0).single_level / TIMED_STEPS as f64;
        let cells = (0..4).map(|index| {
            format!(
                "{:.0} / {:.0}",
                cost(0).every_level / cost(index).multilevel,
                single_time / times[index]
            )
        });
        println!(
            "| {name}, {steps} steps | {published} | {} |",
            cells.collect::<Vec<_>>().join(" | ")
        );
    }
}
