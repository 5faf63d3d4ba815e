//! Other libraries, each run as a program that times itself.

use std::path::{Path, PathBuf};
use std::process::Command;

use pathfold::Valuation;

use crate::timing::Side;

/// A program that takes a workload's name and a number of paths, and prints seconds and a price.
pub struct Peer {
    pub name: &'static str,
    command: Vec<PathBuf>,
    /// How many times fewer paths it is given, to finish in a similar time.
    slowness: u64,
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

    /// The Derivatives Algorithms Lib from PyPI, which has the note and local vol.
    pub fn dal(home: &Path) -> Result<Self, String> {
        let python = install(home, "dal-python==2026.10.18")?;
        Ok(Self { name: "DAL", command: vec![python, source("dal_peer.py")], slowness: 8 })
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

    /// A side that prices a workload, if the peer has it, and checks that it gets our price.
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

    /// A side that fits a `smooth` or a `ragged` surface of this many quotes.
    pub fn fitting<'a>(&'a self, kind: &'a str, quotes: u64) -> Side<'a> {
        Box::new(move || {
            let run = self.run(kind, quotes * self.slowness).expect("the peer runs");
            run.map_or(f64::INFINITY, |(seconds, _)| seconds / self.slowness as f64)
        })
    }

    /// The seconds that this many paths would take, and the price.
    fn run(&self, workload: &str, paths: u64) -> Result<Option<(f64, f64)>, String> {
        let mut command = Command::new(&self.command[0]);
        command
            .envs([("MKL_THREADING_LAYER", "SEQUENTIAL"), ("DAL_NUM_THREADS", "1")])
            .args(&self.command[1..])
            .args([workload, &(paths / self.slowness).to_string()]);
        let printed = output(&mut command)?;
        let result = printed.lines().last().unwrap_or_default();
        match result.split_whitespace().map(str::parse).collect::<Vec<Result<f64, _>>>()[..] {
            [] => Ok(None),
            [Ok(seconds), Ok(price)] => Ok(Some((seconds * self.slowness as f64, price))),
            _ => Err(format!("{} printed {printed:?}", self.name)),
        }
    }
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(name)
}

/// Gives the environment's interpreter.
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
