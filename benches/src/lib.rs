//! What the benchmarks share.

pub mod floor;
pub mod peers;
pub mod plain;
pub mod scripts;
pub mod timing;
pub mod workload;
