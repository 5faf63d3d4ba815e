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

    /// The seconds that the workload's usual number of paths would take, and the price.
    pub fn run(&self, workload: Workload) -> Result<(f64, f64), String> {
        let paths = workload.paths() / self.slowness;
        let mut command = Command::new(&self.command[0]);
        let printed =
            output(command.args(&self.command[1..]).args([workload.name(), paths.to_string()]))?;
        match printed.split_whitespace().map(str::parse).collect::<Vec<Result<f64, _>>>()[..] {
            [Ok(seconds), Ok(price)] => Ok((seconds * self.slowness as f64, price)),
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
