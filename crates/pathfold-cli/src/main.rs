//! The `pathfold` command.

mod policy;
mod price;
mod progress;
mod read;
mod write;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Prices options by Monte Carlo, on every core, with an error bar.
#[derive(Parser)]
#[command(name = "pathfold", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Price(price::Arguments),
    Policy(policy::Arguments),
}

/// The exit status for bad usage, or a file that cannot be read or written.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Price(arguments) => price::run(&arguments),
        Command::Policy(arguments) => policy::run(&arguments).map(|()| ExitCode::SUCCESS),
    };
    outcome.unwrap_or_else(|error| {
        if error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        tell(format_args!("pathfold: {error:#}"));
        ExitCode::from(TROUBLE)
    })
}

/// Says something on standard error. Unlike `eprintln!`, it does not panic if nobody is listening.
fn tell(message: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "{message}");
}
