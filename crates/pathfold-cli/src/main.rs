//! The `pathfold` command.

mod calibrate;
mod example;
mod interrupt;
mod output;
mod plot;
mod policy;
mod price;
mod progress;
mod read;
mod write;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

const FIRST_PRICE: &str = "\
A first price:
  pathfold example basket > basket.json
  pathfold price basket.json

A book of trades, with deltas, into a spreadsheet:
  pathfold example book > book.csv
  pathfold price book.csv --greeks delta --output prices.csv

Exit status: 0 all priced, 1 some job or quote is bad, 2 bad usage or a file that cannot be read or
written, 130 interrupted.";

/// Prices options by Monte Carlo, on every core, with an error bar
#[derive(Parser)]
#[command(name = "pathfold", version, after_help = FIRST_PRICE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Price(price::Arguments),
    Calibrate(calibrate::Arguments),
    Example(example::Arguments),
    Plot(plot::Arguments),
    Policy(policy::Arguments),
}

/// The exit status for bad usage, or a file that cannot be read or written.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    let status = run(Cli::parse().command).unwrap_or_else(|error| {
        if is_broken_pipe(&error) {
            return ExitCode::SUCCESS;
        }
        tell(format_args!("pathfold: {error:#}"));
        ExitCode::from(TROUBLE)
    });
    if interrupt::has_come() {
        interrupt::die();
    }
    status
}

/// Whether the reader of the output has gone, as `head` does once it has enough.
fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    pathfold::input::check_environment()?;
    match command {
        Command::Price(arguments) => return price::run(&arguments),
        Command::Calibrate(arguments) => return calibrate::run(&arguments),
        Command::Example(arguments) => example::run(&arguments)?,
        Command::Plot(arguments) => plot::run(&arguments)?,
        Command::Policy(arguments) => policy::run(&arguments)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Says something on standard error. Unlike `eprintln!`, it does not panic if nobody is listening.
fn tell(message: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

/// Text from a user's file, made safe for a terminal or a picture.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c), " ")
}
