//! Timing on a noisy machine: the contestants ("sides") take turns, and each one's best time counts.

use std::hint::black_box;
use std::time::Instant;

use pathfold::Engine;

const ROUNDS: usize = 15;

/// One contestant in a timing comparison. A call runs it once, and returns the seconds taken.
pub type Side<'a> = Box<dyn FnMut() -> f64 + 'a>;

/// A side that measures the wall-clock time of `work`.
pub fn timed<'a, T>(mut work: impl FnMut() -> T + 'a) -> Side<'a> {
    Box::new(move || {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    })
}

/// Each side's best time, in seconds.
pub fn race<'a>(sides: impl IntoIterator<Item = Side<'a>>) -> Vec<f64> {
    race_for(ROUNDS, sides)
}

/// [`race`] with a chosen number of rounds, for sides that take seconds.
pub fn race_for<'a>(rounds: usize, sides: impl IntoIterator<Item = Side<'a>>) -> Vec<f64> {
    let mut sides: Vec<Side> = sides.into_iter().collect();
    let mut best = vec![f64::INFINITY; sides.len()];
    for _ in 0..rounds {
        sides.iter_mut().zip(&mut best).for_each(|(side, best)| *best = best.min(side()));
    }
    best
}

pub fn engine(threads: usize) -> Engine {
    Engine::new().threads(threads).expect("a pool of threads")
}

/// Prints the processor, core count and instruction set that the figures are measured on.
pub fn print_machine() {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| info.lines().find(|line| line.starts_with(name))?.split(": ").nth(1);
    let (model, family) =
        (field("model name").unwrap_or("unknown processor"), field("cpu family").unwrap_or("?"));
    let vectors = pathfold_kernels::simd::InstructionSet::selected().name();
    println!("{model} (family {family}), {} cores, {vectors}\n", num_cpus::get());
}

/// Whether to run the part with this name: all do, unless the command line names some.
pub fn is_selected(part: &str) -> bool {
    let names: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    names.is_empty() || names.iter().any(|name| name == part)
}
