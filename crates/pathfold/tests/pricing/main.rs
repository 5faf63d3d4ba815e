//! The library, tested as its users call it. One program, since each takes seconds to link.

mod batch;
mod coverage;
mod early_exercise;
mod european;
mod input;
mod lattice;
mod reproducible;
mod support;
