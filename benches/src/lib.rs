//! What the benchmarks share.

pub mod books;
pub mod floor;
pub mod peers;
pub mod plain;
pub mod scripts;
pub mod smiles;
pub mod timing;
pub mod workload;
