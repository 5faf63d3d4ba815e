//! The commands of docs/guide.md, run as a reader would run them.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::finish;

const GUIDE: &str = include_str!("../../../../docs/guide.md");

/// The contents of the guide's fenced blocks in one language, in order.
fn blocks(language: &str) -> Vec<&'static str> {
    let fenced = GUIDE.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Runs a block in a shell that stops at the first failure, and returns its standard output.
fn run(block: &str, folder: &Path) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_pathfold")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-e", "-c", block]).current_dir(folder).env("PATH", path);
    let finished = finish(&mut shell);
    assert_eq!(finished.status, 0, "{block}\n{}{}", finished.out, finished.err);
    finished.out
}

/// The price and the error in the first row of a table of results.
fn price_and_error(table: &str) -> (f64, f64) {
    let cells: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    (cells[1].parse().unwrap(), cells[2].parse().unwrap())
}

#[test]
fn the_guide_runs_and_prints_the_first_price_that_it_shows() {
    let folder = TempDir::new().unwrap();
    let outputs: Vec<String> =
        blocks("sh").into_iter().map(|block| run(block, folder.path())).collect();

    let (shown, _) = price_and_error(blocks("text")[0]);
    let (printed, error) = price_and_error(&outputs[0]);
    assert!((shown - printed).abs() <= error, "the guide shows {shown}, not {printed} ± {error}");
}
