//! pathfold beside the plain loops and other libraries, by plain sampling on one thread.
//!
//! Name `loops` on the command line to leave the other libraries out.

use std::path::Path;

use pathfold_benches::floor::kernels_alone;
use pathfold_benches::peers::Peer;
use pathfold_benches::timing::{Side, engine, is_selected, print_machine, race, timed};
use pathfold_benches::workload::Workload;

fn main() {
    print_machine();
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
    let wanted = [Peer::mkl, Peer::quantlib].into_iter().filter(|_| is_selected("peers"));
    let peers: Vec<Peer> = wanted
        .flat_map(|find| find(&home).map_err(|why| println!("A peer is skipped: {why}")))
        .collect();
    let names: String = peers.iter().map(|peer| format!(" {} |", peer.name)).collect();
    println!(
        "| ns a step | kernels alone | pathfold | plain loop |{names} times the plain loop's speed |"
    );
    println!("|---|{}", "--:|".repeat(4 + peers.len()));

    let one_thread = engine(1);
    for workload in Workload::ALL {
        let (paths, job) = (workload.paths(), workload.plain_job(workload.paths()));
        let ours = one_thread.price(&job).expect("a price");
        let mut sides = vec![
            timed(|| kernels_alone(workload)),
            timed(|| one_thread.price(&job)),
            timed(|| workload.plain_loop(paths)),
        ];
        sides.extend(peers.iter().map(|peer| -> Side {
            Box::new(|| {
                let Some((seconds, price)) = peer.run(workload).expect("the peer runs") else {
                    return f64::INFINITY;
                };
                assert!(
                    (price - ours.price).abs() < 30.0 * ours.std_error,
                    "{} priced another job",
                    peer.name
                );
                seconds
            })
        }));
        let times = race(sides);
        let cell = |time: &f64| {
            if time.is_finite() {
                format!(" {:.2} |", time * 1e9 / (paths * workload.steps()) as f64)
            } else {
                " |".to_owned()
            }
        };
        println!(
            "| {} |{} {:.1} |",
            workload.name(),
            times.iter().map(cell).collect::<String>(),
            times[2] / times[1]
        );
    }
}
