//! How many digits the normals and the exponentials of a simulation have.

use pathfold_kernels::math::{fill_exp, fill_quick_exp};
use pathfold_kernels::random::Generator;

use crate::{Row, keywords};

keywords! {
    /// The accuracy of the normal draws, and of the exponentials that turn log-prices into prices.
    /// States, payoffs and sums are always in double precision.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Precision {
        /// Normals to 7 digits and exponentials to 10, which is faster.
        Single = "single",
        /// Both to about 15 digits.
        #[default]
        Double = "double",
    }
}

impl Precision {
    #[doc(hidden)]
    pub fn fill_normal(self, generator: &mut Generator, rows: &mut [Row]) {
        match self {
            Self::Single => generator.fill_single_normal(rows),
            Self::Double => generator.fill_normal(rows),
        }
    }

    /// Sets `out` to `scale` × exp(x) + `offset`.
    #[doc(hidden)]
    pub fn fill_exp(self, scale_and_offset: [f64; 2], x: &Row, out: &mut Row) {
        match self {
            Self::Single => fill_quick_exp(scale_and_offset, x, out),
            Self::Double => fill_exp(scale_and_offset, x, out),
        }
    }
}
