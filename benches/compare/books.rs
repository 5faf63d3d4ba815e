//! Books by the default method, beside each peer's best method for them, which is seldom Monte Carlo.

use pathfold::{Job, Right, Valuation};
use pathfold_benches::books;
use pathfold_benches::peers::{Outcome, Peer};
use pathfold_benches::timing::{Side, engine, race_for, timed};

/// The survey's tolerance, and 1e-4 of a typical price in the chain.
const ERROR: f64 = 1e-3;
/// The bias allowed to QuantLib's Monte Carlo, with 50 exercise dates or 16 Heston steps, when
/// prices are compared. Its time is not penalised for this bias.
const BIAS_OF_PATHS: f64 = 0.1;

/// A peer's name, its name for the workload, and its pricing method.
type Rival = (&'static str, &'static str, &'static str);

pub fn chain(peers: &[Peer]) {
    print_heading("chain");
    let puts = [("QuantLib", "chain_puts", "finite differences")];
    compare("puts", &books::chain(Right::Put), peers, &puts);
    // Our calls are far more accurate than our puts, so QuantLib's are timed at both accuracies.
    let calls = [
        ("QuantLib", "chain_calls", "finite differences, to the puts' error"),
        ("QuantLib", "chain_calls_fine", "finite differences, to about our error"),
    ];
    compare("calls", &books::chain(Right::Call), peers, &calls);
}

pub fn survey(peers: &[Peer]) {
    print_heading("survey");
    let digitals =
        [("QuantLib", "survey_digitals", "formula"), ("DAL", "survey_digitals", "Sobol paths")];
    let americans = [
        ("QuantLib", "survey_americans", "QdFp"),
        ("QuantLib", "survey_americans_by_paths", "Longstaff-Schwartz, extrapolated"),
        ("DAL", "survey_americans", "finite differences"),
    ];
    let heston = [
        ("QuantLib", "survey_heston", "Fourier integral"),
        ("QuantLib", "survey_heston_by_paths", "QE paths, extrapolated"),
    ];
    // The survey's jobs cycle through these kinds, in this order.
    let kinds = [("digitals", &digitals[..]), ("Americans", &americans), ("Heston", &heston)];
    for (first, (name, rivals)) in kinds.into_iter().enumerate() {
        let jobs = Vec::from_iter(books::survey().into_iter().skip(first).step_by(kinds.len()));
        compare(name, &jobs, peers, rivals);
    }
}

fn print_heading(book: &str) {
    println!(
        "\n| {book} | by | ms a job | over pathfold's time | RMS total error | RMS gap to pathfold |"
    );
    println!("|---|---|--:|--:|--:|--:|");
}

fn compare(name: &str, jobs: &[Job], peers: &[Peer], rivals: &[Rival]) {
    let one_thread = engine(1);
    let ours =
        Vec::from_iter(one_thread.price_batch(jobs).into_iter().map(|job| job.expect("a price")));
    let find = |rival: &Rival| Some((peers.iter().find(|peer| peer.name == rival.0)?, *rival));
    let present = Vec::from_iter(rivals.iter().filter_map(find));
    let mut gaps = vec![None; present.len()];
    let mut sides: Vec<Side> = vec![timed(|| one_thread.price_batch(jobs))];
    for (&(peer, (_, workload, _)), gap) in present.iter().zip(&mut gaps) {
        let ours = &ours;
        sides.push(Box::new(move || {
            let theirs = peer.book(workload);
            assert!(agree(ours, &theirs), "{} priced other jobs for {workload}", peer.name);
            // Show no gap for a sampled run: its time is extrapolated to `ERROR`, but its prices are not that accurate.
            *gap = (!is_sampled(&theirs)).then(|| rms_gap(ours, &theirs));
            theirs.iter().map(seconds_to_the_error).sum()
        }));
    }
    let times = race_for(5, sides);

    let ms_a_job = |time: f64| three_digits(time * 1e3 / jobs.len() as f64);
    println!("| {name} | pathfold | {} | | {:.1e} | |", ms_a_job(times[0]), rms_error(&ours));
    for (((_, (peer, _, method)), &time), gap) in present.iter().zip(&times[1..]).zip(gaps) {
        let gap = gap.map_or(String::new(), |gap| format!("{gap:.1e}"));
        let ratio = three_digits(time / times[0]);
        println!("| | {peer}: {method} | {} | {ratio} | | {gap} |", ms_a_job(time));
    }
}

/// A peer's time to reach `ERROR`. Random sampling would take minutes a job, so a short run's time
/// is scaled by `(std_error / ERROR)²`.
fn seconds_to_the_error(job: &Outcome) -> f64 {
    if job.std_error > 0.0 { job.seconds * (job.std_error / ERROR).powi(2) } else { job.seconds }
}

fn is_sampled(theirs: &[Outcome]) -> bool {
    theirs.iter().any(|job| job.std_error > 0.0)
}

fn agree(ours: &[Valuation], theirs: &[Outcome]) -> bool {
    let their_error = if is_sampled(theirs) {
        rms(theirs.iter().map(|job| job.std_error)) + BIAS_OF_PATHS
    } else {
        ERROR
    };
    ours.len() == theirs.len() && rms_gap(ours, theirs) < 1.5 * (their_error + rms_error(ours))
}

fn rms_gap(ours: &[Valuation], theirs: &[Outcome]) -> f64 {
    rms(ours.iter().zip(theirs).map(|(ours, theirs)| ours.price - theirs.price))
}

fn rms_error(ours: &[Valuation]) -> f64 {
    rms(ours.iter().map(|job| job.std_error + job.bias))
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// At least three significant digits, as a column spans nine powers of ten.
fn three_digits(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize)
}
