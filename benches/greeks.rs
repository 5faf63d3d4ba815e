//! The cost of Greeks: for 50 assets (`assets`), by method (`methods`), and for the autocallable note (`note`).

use pathfold::{
    Barrier, BarrierKind, BlackScholes, Digital, European, Greek, GreekMethod, Job, Method, Product,
};
use pathfold_benches::scripts;
use pathfold_benches::timing::{engine, is_selected, print_machine, race, race_for, timed};
use pathfold_benches::workload::basket_model;

const PATHS: u64 = 1 << 20;

fn main() {
    print_machine();
    if is_selected("assets") {
        many_assets();
    }
    if is_selected("methods") {
        methods();
    }
    if is_selected("note") {
        note();
    }
}

fn many_assets() {
    let engine = engine(1);
    for (name, method) in
        [("plain sampling", Method::plain()), ("the default method", Method::new())]
    {
        let job = |greeks: &[Greek]| {
            Job::new(basket_model(50), European::call(100.0, 1.0))
                .method(method.clone().paths(1 << 18).greeks(greeks))
        };
        let jobs = [job(&[Greek::Delta, Greek::Vega]), job(&[])];
        let times = race(jobs.iter().map(|job| timed(|| engine.price(job).expect("a price"))));
        println!(
            "The price, 50 deltas and 50 vegas over the price alone, by {name}: {:.2} (target: at most 4)",
            times[0] / times[1]
        );
    }
}

fn methods() {
    let products: [(&str, Product); 3] = [
        ("call", European::call(100.0, 1.0).into()),
        ("digital", Digital::call(100.0, 1.0).into()),
        (
            "barrier, 12 dates",
            Barrier::call(100.0, 1.0, BarrierKind::UpOut, 130.0).monitoring(12).into(),
        ),
    ];
    println!(
        "\nPlain sampling. Variances are relative to independent bumps of 1% of the spot and one point of vol,"
    );
    println!("and the time for all three Greeks to the price alone.\n");
    println!("| product | method | delta | gamma | vega | time |\n|---|---|--:|--:|--:|--:|");
    let engine = engine(1);
    for (name, product) in products {
        let job = |method: Method| {
            Job::new(BlackScholes::new(100.0, 0.2, 0.05), product.clone())
                .method(method.paths(PATHS))
        };
        let alone = job(Method::plain());
        // Variances of central differences over independent runs, five in all: 2V / (2h)² for delta
        // (h = 1) and vega (h = 0.01), and 6V / h⁴ for gamma (h = 1).
        let variance = engine.price(&alone).expect("a price").std_error.powi(2);
        let yardstick = [0.5, 6.0, 0.5e4].map(|weight| weight * variance);
        println!("| {name} | independent bumps | 1 | 1 | 1 | 5 runs |");
        for method in [
            GreekMethod::Bump,
            GreekMethod::LikelihoodRatio,
            GreekMethod::Mixed,
            GreekMethod::Pathwise,
        ] {
            let with_greeks = job(Method::plain()
                .greeks([Greek::Delta, Greek::Gamma, Greek::Vega])
                .greek_method(method));
            let greeks = engine.price(&with_greeks).expect("a price").greeks;
            let ratio =
                |(estimate, yardstick): (pathfold::Estimate, f64)| match estimate.std_error.powi(2)
                    / yardstick
                {
                    ..1e-20 => "exact".to_owned(),
                    ratio => format!("{ratio:.1e}"),
                };
            let cells: Vec<String> = [greeks.delta[0], greeks.gamma[0][0], greeks.vega[0]]
                .into_iter()
                .zip(yardstick)
                .map(ratio)
                .collect();
            let times = race([&with_greeks, &alone].map(|job| timed(|| engine.price(job))));
            println!("| | {method} | {} | {:.1} |", cells.join(" | "), times[0] / times[1]);
        }
    }
}

/// The note's deltas and vegas by each Greek method, with other settings at their defaults. The
/// error shown is the root mean square, over the assets, of total error / Greek.
fn note() {
    use GreekMethod::{Adjoint, Bump, LikelihoodRatio};
    println!(
        "\n| note | method | time over the price | error of delta | of vega |\n|---|---|--:|--:|--:|"
    );
    let (engine, every_way) = (engine(1), [LikelihoodRatio, Adjoint, Bump]);
    for (name, job, methods) in [
        ("12 dates", scripts::note(12), &every_way[..]),
        ("36 dates", scripts::note(36), &every_way),
        ("150 dates", scripts::note(150), &every_way),
        ("12 dates, local vol", scripts::note_under_local_vol(), &every_way[1..]),
    ] {
        let with = |&method| {
            job.clone()
                .method(Method::new().greeks([Greek::Delta, Greek::Vega]).greek_method(method))
        };
        let jobs = Vec::from_iter(methods.iter().map(with).chain([job.clone()]));
        let mut results = vec![None; jobs.len()];
        let times = race_for(
            5,
            jobs.iter()
                .zip(&mut results)
                .map(|(job, result)| timed(|| *result = engine.price(job).ok())),
        );
        for ((method, result), time) in methods.iter().zip(results).zip(&times) {
            let greeks = result.expect("a price").greeks;
            let [delta, vega] = [greeks.delta, greeks.vega].map(|list| {
                100.0
                    * (list
                        .iter()
                        .map(|greek| (greek.total_error() / greek.value).powi(2))
                        .sum::<f64>()
                        / 3.0)
                        .sqrt()
            });
            println!(
                "| {name} | {method} | {:.1} | {delta:.1}% | {vega:.1}% |",
                time / times[methods.len()]
            );
        }
    }
}
