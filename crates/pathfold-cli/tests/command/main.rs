//! The command, run as a process.

mod arbitrary;
mod books;
mod contract;
mod output;
mod pictures;
mod streaming;
mod support;
mod units;
