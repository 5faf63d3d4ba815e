//! Other libraries, each run as a program that times itself.

use std::path::{Path, PathBuf};
use std::process::Command;

use pathfold::Valuation;

use crate::timing::Side;

/// A program that takes a workload's name and a number of paths, and prints seconds and a price.
/// For a book it takes only the name, and prints each job's [`Outcome`].
pub struct Peer {
    pub name: &'static str,
    command: Vec<PathBuf>,
    /// The peer runs `paths / slowness` paths, to finish in a time like ours. Its time is scaled back up.
    slowness: u64,
}

/// A peer's result on one job of a book.
pub struct Outcome {
    pub seconds: f64,
    pub price: f64,
    /// 0 unless the method samples at random.
    pub std_error: f64,
}

impl Peer {
    /// QuantLib from PyPI, installed in a virtual environment under `home`.
    pub fn quantlib(home: &Path) -> Result<Self, String> {
        let python = install(home, "QuantLib")?;
        Ok(Self {
            name: "QuantLib",
            command: vec![python, source("quantlib_peer.py")],
            slowness: 32,
        })
    }

    /// The Derivatives Algorithms Lib from PyPI, for the note and local vol workloads.
    pub fn dal(home: &Path) -> Result<Self, String> {
        let python = install(home, "dal-python==2026.10.18")?;
        Ok(Self { name: "DAL", command: vec![python, source("dal_peer.py")], slowness: 8 })
    }

    /// The Open Source Risk Engine from PyPI, whose scripted trades cover the note and local vol workloads.
    pub fn ore(home: &Path) -> Result<Self, String> {
        let python = install(home, "open-source-risk-engine==1.8.17.0")?;
        // ORE holds all its paths in memory, and is quicker per path when there are few.
        Ok(Self { name: "ORE", command: vec![python, source("ore_peer.py")], slowness: 32 })
    }

    /// A C loop on Intel MKL from PyPI, compiled for this processor.
    pub fn mkl(home: &Path) -> Result<Self, String> {
        install(home, "mkl-devel")?;
        let (program, libraries) = (home.join("mkl_peer"), home.join("lib"));
        let is_runtime = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("libmkl_rt.so"))
        };
        let runtime = libraries
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .find(is_runtime)
            .ok_or("MKL has no library for this system")?;
        let mut compiler = Command::new("cc");
        compiler
            .args([
                "-O3",
                "-march=native",
                "-mprefer-vector-width=512",
                "-ffast-math",
                "-rdynamic",
                "-I",
            ])
            .arg(home.join("include"));
        output(
            compiler
                .arg(source("mkl_peer.c"))
                .arg(runtime)
                .arg(format!("-Wl,-rpath,{}", libraries.display()))
                .args(["-lm", "-o"])
                .arg(&program),
        )?;
        Ok(Self { name: "MKL", command: vec![program], slowness: 1 })
    }

    /// Times the peer on a workload, and checks its price against ours. The time is infinite if the
    /// peer lacks the workload.
    pub fn side<'a>(&'a self, workload: &'a str, ours: &'a Valuation) -> Side<'a> {
        Box::new(move || {
            let Some((seconds, price)) = self.run(workload, ours.paths).expect("the peer runs")
            else {
                return f64::INFINITY;
            };
            assert!(
                (price - ours.price).abs() < 30.0 * ours.std_error,
                "{} priced another job",
                self.name
            );
            seconds
        })
    }

    /// Times the peer's fit to a `smooth` or a `ragged` surface of this many quotes.
    pub fn fitting<'a>(&'a self, kind: &'a str, quotes: u64) -> Side<'a> {
        Box::new(move || {
            let run = self.run(kind, quotes * self.slowness).expect("the peer runs");
            run.map_or(f64::INFINITY, |(seconds, _)| seconds / self.slowness as f64)
        })
    }

    /// The peer's outcome for each job of the named book.
    pub fn book(&self, workload: &str) -> Vec<Outcome> {
        let numbers = self.numbers(&[workload]).expect("the peer runs");
        let outcome = |job: &[f64]| Outcome { seconds: job[0], price: job[1], std_error: job[2] };
        numbers.chunks(3).map(outcome).collect()
    }

    /// The peer's time, scaled up to `paths` paths, and its price. `None` if it lacks the workload.
    fn run(&self, workload: &str, paths: u64) -> Result<Option<(f64, f64)>, String> {
        match self.numbers(&[workload, &(paths / self.slowness).to_string()])?[..] {
            [] => Ok(None),
            [seconds, price] => Ok(Some((seconds * self.slowness as f64, price))),
            ref numbers => Err(format!("{} printed {numbers:?}", self.name)),
        }
    }

    /// Runs the peer, and parses the numbers on the last line that it prints.
    fn numbers(&self, arguments: &[&str]) -> Result<Vec<f64>, String> {
        let mut command = Command::new(&self.command[0]);
        command
            .envs([("MKL_THREADING_LAYER", "SEQUENTIAL"), ("DAL_NUM_THREADS", "1")])
            .args(&self.command[1..])
            .args(arguments);
        let printed = output(&mut command)?;
        let words = printed.lines().last().unwrap_or_default().split_whitespace();
        words
            .map(|word| word.parse().map_err(|_| format!("{} printed {printed:?}", self.name)))
            .collect()
    }
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(name)
}

/// Installs a package in the virtual environment at `home`, and returns that environment's Python.
fn install(home: &Path, package: &str) -> Result<PathBuf, String> {
    let python = home.join("bin/python");
    if !python.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(home))?;
    }
    output(Command::new(&python).args(["-m", "pip", "install", "--quiet", package]))?;
    Ok(python)
}

fn output(command: &mut Command) -> Result<String, String> {
    let done = command.output().map_err(|error| format!("{:?}: {error}", command.get_program()))?;
    if done.status.success() {
        return Ok(String::from_utf8_lossy(&done.stdout).into_owned());
    }
    Err(String::from_utf8_lossy(&done.stderr).into_owned())
}
