//! The command, run as a process.

mod ageing;
mod arbitrary;
mod books;
mod calibration;
mod contract;
mod exports;
#[cfg(unix)]
mod guide;
mod manners;
mod market_books;
mod output;
mod pictures;
mod risk;
mod script_books;
mod script_files;
mod script_output;
mod sheet_markup;
mod signals;
mod streaming;
mod support;
mod term_sheets;
mod totals;
mod units;
mod workbooks;
