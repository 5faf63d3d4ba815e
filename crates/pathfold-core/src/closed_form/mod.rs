//! Prices that have a formula. They serve as controls and as references for tests.

mod black;

pub use black::black;
