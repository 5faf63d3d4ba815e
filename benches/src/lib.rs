//! What the benchmarks share.

pub mod floor;
pub mod peers;
pub mod plain;
pub mod timing;
pub mod workload;
