//! The library, tested as its users call it. One program, since each takes seconds to link.

mod arbitrary;
mod batch;
mod closed_forms;
mod cluster;
mod convergence;
mod coverage;
mod early_exercise;
mod european;
mod expectation;
mod greeks;
mod input;
mod lattice;
mod limits;
mod market;
mod matrix;
mod models;
mod multilevel;
mod nesting;
mod path_dependent;
mod policy;
mod reproducible;
mod scripts;
mod support;
mod theta;
mod units;
mod variance;
