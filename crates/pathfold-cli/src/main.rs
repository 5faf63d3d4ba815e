//! The `pathfold` command.

mod calibrate;
mod example;
mod fields;
mod interrupt;
mod output;
mod plot;
mod policy;
mod price;
mod progress;
mod read;
mod total;
mod windows;
mod write;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// The columns of a terminal that the table and the help keep within.
const WIDTH: usize = 80;

const FIRST_PRICE: &str = "\
A first price:
  pathfold example basket > basket.json
  pathfold price basket.json

A book of trades, with deltas, into a spreadsheet:
  pathfold example book > book.csv
  pathfold price book.csv --greeks delta -o prices.csv

A book on one market, summed by desk:
  pathfold example market > market.json
  pathfold example trades > trades.csv
  pathfold total trades.csv --market market.json --by desk

One option, with no file:
  pathfold price --set model=black_scholes --set spot=100 --set vol=20% \\
    --set rate=4% --set product=american --set right=put --set strike=100 \\
    --set maturity=6M

Exit status: 0 all priced, 1 some job or quote is bad, 2 bad usage or a file
that cannot be read or written, 130 interrupted.";

/// Prices options by Monte Carlo, on every core, with an error bar
#[derive(Parser)]
#[command(name = "pathfold", version, after_help = FIRST_PRICE)]
#[command(after_long_help = format!("{FIRST_PRICE}\n\n{}", fields::summary()))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Price(price::Arguments),
    Total(total::Arguments),
    Calibrate(calibrate::Arguments),
    Example(example::Arguments),
    Plot(plot::Arguments),
    Policy(policy::Arguments),
    Fields(fields::Arguments),
    /// Prints a shell's completions, as in `source <(pathfold completions bash)`
    Completions {
        shell: clap_complete::Shell,
    },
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
    interrupt::listen_if_first_process()?;
    pathfold::check_environment()?;
    match command {
        Command::Price(arguments) => return price::run(&arguments),
        Command::Total(arguments) => return total::run(&arguments),
        Command::Calibrate(arguments) => return calibrate::run(&arguments),
        Command::Example(arguments) => example::run(&arguments)?,
        Command::Plot(arguments) => return plot::run(&arguments),
        Command::Policy(arguments) => policy::run(&arguments)?,
        Command::Fields(arguments) => fields::run(&arguments)?,
        Command::Completions { shell } => {
            // Buffer the script, as `generate` panics on a failed write.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pathfold", &mut script);
            std::io::stdout().write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic if the stream is closed.
fn tell(message: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

/// Text from a user's file, made safe for a terminal or a picture.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c), " ")
}
