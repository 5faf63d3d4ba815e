//! The command, run as a process.

mod arbitrary;
mod books;
mod contract;
mod pictures;
mod streaming;
mod support;
