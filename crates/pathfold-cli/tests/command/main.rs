//! The command, run as a process.

mod arbitrary;
mod books;
mod contract;
mod output;
mod pictures;
mod script_books;
mod script_files;
mod script_output;
mod streaming;
mod support;
mod term_sheets;
mod units;
