//! The command, run as a process.

mod contract;
mod support;
