//! The built-in products: their terms, and the contracts that they become.

mod asian;
mod barrier;
mod bond;
mod dates;
mod digital;
mod early_exercise;
mod european;
mod exercise_contract;
mod lookback;

pub use asian::{Asian, Average};
pub use barrier::{Barrier, BarrierKind};
pub use bond::ZeroCouponBond;
pub use dates::Dates;
pub use digital::Digital;
pub use early_exercise::{American, Bermudan};
pub use european::European;
pub use exercise_contract::ExerciseContract;
pub use lookback::Lookback;
