//! Arithmetic on rows, with the same bits on every processor.

pub mod arithmetic;
pub mod least_squares;
pub mod linalg;
pub mod math;
pub mod random;
pub mod row;
pub mod simd;
