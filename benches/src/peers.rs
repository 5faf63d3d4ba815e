//! Other libraries, each run as a program that times itself.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::workload::Workload;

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

    /// The seconds that the workload's usual number of paths would take, and the price, if the peer
    /// has that workload.
    pub fn run(&self, workload: Workload) -> Result<Option<(f64, f64)>, String> {
        let paths = workload.paths() / self.slowness;
        let mut command = Command::new(&self.command[0]);
        command
            .env("MKL_THREADING_LAYER", "SEQUENTIAL")
            .args(&self.command[1..])
            .args([workload.name(), paths.to_string()]);
        let printed = output(&mut command)?;
        match printed.split_whitespace().map(str::parse).collect::<Vec<Result<f64, _>>>()[..] {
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
