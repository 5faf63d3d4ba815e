//! Sensitivities. Each is a further row of values, so it has an error bar like the price's.

mod adjoint;
mod bump_error;
mod bumps;
mod crossing;
mod differences;
mod estimator;
mod periods;
mod rows;
mod time_shift;

pub use bump_error::BumpError;
pub use bumps::Bumps;
pub use differences::FiniteDifferences;
pub use estimator::Estimator;
pub use rows::{GreekRows, Greeks};
use time_shift::TimeShift;

use crate::keywords;

keywords! {
    /// A sensitivity of the price. Vega and rho are per unit, not per point.
    #[non_exhaustive]
    pub enum Greek {
        /// The derivative by each spot.
        Delta = "delta",
        /// The second derivatives by the spots.
        Gamma = "gamma",
        /// The derivative by each vol; under Heston, by the square root of `v0`.
        Vega = "vega",
        /// The derivative by the rate; under CIR, by `r0`.
        Rho = "rho",
        /// Time decay: the change in value a year as today moves forward, while prices stay put and
        /// all that is on the calendar stays where it is. With no time left it is 0.
        Theta = "theta",
        /// Minus the derivative by the maturity, with the product's other dates in proportion and
        /// every curve and dividend where it is. It compares trades of different lengths.
        MaturityTheta = "maturity_theta",
    }
}

keywords! {
    /// How Greeks are estimated.
    #[non_exhaustive]
    pub enum GreekMethod {
        /// Finite differences on common random numbers. It serves every job.
        Bump = "bump",
        /// The derivative along each path, in adjoint form, with a term for each jump in the payoff.
        Pathwise = "pathwise",
        /// The payoff times the derivative of the path's log-density.
        LikelihoodRatio = "likelihood_ratio",
        /// Pathwise, with gamma always as the likelihood ratio of the pathwise delta.
        Mixed = "mixed",
    }
}
