//! A convergence report for a call by Euler's and by Milstein's scheme.

use pathfold::{BlackScholes, Engine, European, Job, Method, Multilevel, Scheme, split_budget};

fn main() -> pathfold::Result<()> {
    let (engine, job) =
        (Engine::new(), Job::new(BlackScholes::new(100.0, 0.2, 0.05), European::call(100.0, 1.0)));
    for scheme in [Scheme::Euler, Scheme::Milstein] {
        let method = Method::plain().scheme(scheme);
        let report = engine.convergence(&job.clone().method(method.clone()), 5, 1_000_000)?;
        println!("\n{scheme}\n steps       mean   variance  kurtosis   cost  consistency");
        for level in &report.levels {
            let pathfold::LevelReport {
                steps, mean, variance, kurtosis, cost, consistency, ..
            } = level;
            println!(
                "{steps:6} {mean:10.2e} {variance:10.2e} {kurtosis:9.1} {cost:6} {consistency:12.2}"
            );
        }
        println!("alpha {:.2}, beta {:.2}, gamma {:.2}", report.alpha, report.beta, report.gamma);

        println!("  rmse    price  levels  multilevel steps  plain steps");
        for rmse in [0.05, 0.02, 0.01, 0.005, 0.002] {
            let result = engine
                .price(&job.clone().method(method.clone().multilevel(Multilevel::new(rmse))))?;
            let cost = report.cost(&result).expect("a multilevel result");
            println!(
                "{rmse:6} {:8.4} {:7} {:17.1e} {:12.1e}",
                result.price,
                result.levels.len(),
                cost.multilevel,
                cost.single_level
            );
        }

        // With first-order bias c / n at n steps, the correction from n / 4 steps has size 3c / n. So c = mean × n / 3.
        let level = report.levels[2];
        let (paths, steps) =
            split_budget(1e8, level.fine_variance, level.mean * level.steps as f64 / 3.0, 1.0)?;
        println!("One run of 1e8 steps in all does best with {paths} paths of {steps} steps.");
    }
    Ok(())
}
