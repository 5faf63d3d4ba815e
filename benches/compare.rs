//! Times pathfold against plain Rust loops and other libraries (the peers), on one thread.
//!
//! The parts are `loops`, `scripts`, `local_vol`, `risk`, `chain` and `survey`. If any is named, the
//! other libraries run only if `peers` is too.

#[path = "compare/books.rs"]
mod books;

use std::path::Path;

use pathfold::{BlackScholes, Greek, Job, Method, Scheme};
use pathfold_benches::floor::kernels_alone;
use pathfold_benches::peers::Peer;
use pathfold_benches::timing::{engine, is_selected, print_machine, race, race_for, timed};
use pathfold_benches::workload::Workload;
use pathfold_benches::{scripts, smiles};

fn main() {
    print_machine();
    if is_selected("loops") {
        loops(&installed(&[Peer::mkl, Peer::quantlib]));
    }
    if is_selected("scripts") {
        scripts(&installed(&[Peer::dal, Peer::ore]));
    }
    if is_selected("local_vol") {
        local_vol(&installed(&[Peer::dal, Peer::ore]), installed(&[Peer::quantlib]).first());
    }
    if is_selected("risk") {
        risk(installed(&[Peer::dal]).first());
    }
    if is_selected("chain") {
        books::chain(&installed(&[Peer::quantlib]));
    }
    if is_selected("survey") {
        books::survey(&installed(&[Peer::quantlib, Peer::dal]));
    }
}

type Installer = fn(&Path) -> Result<Peer, String>;

fn installed(peers: &[Installer]) -> Vec<Peer> {
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
    let wanted = peers.iter().filter(|_| is_selected("peers"));
    wanted
        .flat_map(|find| find(&home).map_err(|why| println!("A peer is skipped: {why}")))
        .collect()
}

fn loops(peers: &[Peer]) {
    let names: String = peers.iter().map(|peer| format!(" {} |", peer.name)).collect();
    println!(
        "| ns a step | kernels alone | pathfold | plain loop |{names} times the plain loop's speed |"
    );
    println!("|---|{}", "--:|".repeat(4 + peers.len()));

    let one_thread = engine(1);
    for workload in Workload::ALL {
        let (paths, job) = (workload.paths(), workload.plain_job(workload.paths()));
        let (name, ours) = (workload.name(), one_thread.price(&job).expect("a price"));
        let mut sides = vec![
            timed(|| kernels_alone(workload)),
            timed(|| one_thread.price(&job)),
            timed(|| workload.plain_loop(paths)),
        ];
        sides.extend(peers.iter().map(|peer| peer.side(&name, &ours)));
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

/// Prints each peer's time divided by ours. Only DAL's row has a target.
fn print_leads(peers: &[Peer], times: &[f64], ours: f64, over_dal: &str) {
    for (peer, time) in peers.iter().zip(times) {
        let target = if peer.name == "DAL" { over_dal } else { "" };
        println!("| times {}'s speed | {:.1} | {target} |", peer.name, time / ours);
    }
}

fn scripts(peers: &[Peer]) {
    const PATHS: u64 = 1 << 20;
    let plain = |job: Job| job.method(Method::plain().paths(PATHS));
    let jobs =
        [scripts::note(12), scripts::asian_on_the_worst(), scripts::asian(), Workload::Asian.job()]
            .map(plain);
    let (one_thread, two_threads, default) = (engine(1), engine(2), scripts::note(12));
    let [note, steered] = [&jobs[0], &default].map(|job| one_thread.price(job).expect("a price"));
    let mut sides =
        Vec::from_iter(jobs.iter().chain([&default]).map(|job| timed(|| one_thread.price(job))));
    sides.push(timed(|| two_threads.price(&jobs[0])));
    sides.extend(peers.iter().map(|peer| peer.side("note", &note)));
    let times = race(sides);

    println!("\n| scripts | measured | target |\n|---|--:|--:|");
    println!("| the note, ns a path | {:.0} | |", times[0] * 1e9 / PATHS as f64);
    println!(
        "| over a built-in Asian on the worst of its assets | {:.2} | at most 1.4 |",
        times[0] / times[1]
    );
    print_leads(peers, &times[6..], times[0], "at least 15");
    println!("| two threads over one | {:.2} | at least 1.9 |", times[0] / times[5]);
    let gain = (note.std_error / steered.std_error).powi(2) * times[0] / times[4];
    println!("| the default method over plain sampling, in time to an error | {gain:.1} | |");
    println!(
        "| the asian as a script, over the built-in one | {:.2} | at most 1.25 |",
        times[2] / times[3]
    );
}

fn local_vol(peers: &[Peer], quantlib: Option<&Peer>) {
    const PATHS: u64 = 1 << 18;
    let (one_thread, two_threads, job) =
        (engine(1), engine(2), smiles::call(100.0, smiles::surface(8, 13, false), PATHS));
    let lognormal = Job::new(BlackScholes::new(100.0, 0.2, 0.0), job.product.clone())
        .method(job.method.clone().scheme(Scheme::Exact));
    let ours = one_thread.price(&job).expect("a price");
    let mut sides = vec![
        timed(|| one_thread.price(&job)),
        timed(|| one_thread.price(&lognormal)),
        timed(|| two_threads.price(&job)),
    ];
    sides.extend(peers.iter().map(|peer| peer.side("local_vol", &ours)));
    let times = race(sides);
    println!("\n| local vol | measured | target |\n|---|--:|--:|");
    println!("| ns a step | {:.1} | |", times[0] * 1e9 / (PATHS as usize * smiles::STEPS) as f64);
    println!("| over a Black-Scholes step | {:.2} | at most 2 |", times[0] / times[1]);
    print_leads(peers, &times[3..], times[0], "at least 10");
    println!("| two threads over one | {:.2} | at least 1.9 |", times[0] / times[2]);

    // QuantLib is too slow on the largest surface to be timed.
    for (kind, expiries, strikes, peer) in
        [("smooth", 8, 13, quantlib), ("ragged", 8, 13, quantlib), ("ragged", 21, 42, None)]
    {
        let (quotes, surface, mut spot) =
            (expiries * strikes, smiles::surface(expiries, strikes, kind == "ragged"), 100.0);
        let ours = timed(|| {
            // Fits are cached, so move the spot to force a new fit each round.
            spot += 1e-9;
            one_thread.price(&smiles::call(spot, surface.clone(), 2))
        });
        let times =
            race([ours].into_iter().chain(peer.map(|peer| peer.fitting(kind, quotes as u64))));
        println!("| fitting {quotes} {kind} quotes, ms | {:.0} | |", times[0] * 1e3);
        times.get(1).inspect(|peer| {
            println!("| times QuantLib's speed | {:.0} | at least 20 |", *peer / times[0])
        });
    }
}

/// The time for a price with Greeks over the price alone. DAL is timed on the two jobs that it
/// supports, and its vegas are with respect to local vols, not quotes.
fn risk(dal: Option<&Peer>) {
    let (one_thread, job) = (engine(1), scripts::note_under_local_vol());
    let with_risk = job.clone().method(Method::new().greeks([Greek::Delta, Greek::VegaByQuote]));
    let on_peer = [
        scripts::note(12).method(Method::plain().paths(1 << 19)),
        smiles::call(100.0, smiles::surface(8, 13, false), 1 << 18),
    ];
    let [note, call] = on_peer.map(|job| one_thread.price(&job).expect("a price"));
    let mut sides =
        Vec::from([&with_risk, &job].map(|job| timed(|| one_thread.price(job).expect("a price"))));
    let workloads =
        [("note_risk", &note), ("note", &note), ("local_vol_risk", &call), ("local_vol", &call)];
    sides
        .extend(dal.into_iter().flat_map(|dal| workloads.map(|(name, ours)| dal.side(name, ours))));
    let names = [
        "the note under local vol, with 3 deltas and 300 vegas by quote (target: at most 5)",
        "DAL: the note under Black-Scholes",
        "DAL: a call under local vol, with 520 vegas",
    ];
    println!("\n| risk | time over the price |\n|---|--:|");
    for (name, times) in names.iter().zip(race_for(5, sides).chunks(2)) {
        println!("| {name} | {:.1} |", times[0] / times[1]);
    }
}
