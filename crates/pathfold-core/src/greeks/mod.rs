//! Greeks. Each is estimated as an extra row of per-path values, so it has an error bar like the price's.

mod adjoint;
mod bumped;
mod bumps;
mod coupled;
mod lognormal;
mod result;
mod rows;
mod time_shift;

pub use adjoint::{Adjoint, Smoothing, Suitability};
pub use bumped::{BumpError, FiniteDifferences};
pub use bumps::Bumps;
pub use coupled::{Coupled, Legs, Pins};
pub use lognormal::Estimator;
pub use result::Greeks;
pub use rows::GreekRows;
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
        /// Time decay: the change in value per year as the valuation date advances, with spots
        /// unchanged and every date fixed on the calendar. It is 0 at maturity.
        Theta = "theta",
        /// Minus the derivative by the maturity, with the product's other dates scaled in proportion,
        /// and curves and dividends fixed. It compares trades of different lengths.
        MaturityTheta = "maturity_theta",
        /// The derivative by each point of the rate's curve: its zero rate if the curve is given by
        /// zero rates or discount factors, and otherwise its value. They add up to rho.
        RhoByPoint = "rho_by_point",
        /// The derivative by each asset's dividend yield.
        ByYield = "by_yield",
        /// Under Heston or Bates, the derivative by each asset's `v0`.
        ByV0 = "by_v0",
        /// Under Heston or Bates, the derivative by each asset's `kappa`, the speed of mean reversion.
        ByKappa = "by_kappa",
        /// Under Heston or Bates, the derivative by each asset's `theta`, the long-run variance.
        ByTheta = "by_theta",
        /// Under Heston or Bates, the derivative by each asset's `xi`, the vol of vol.
        ByXi = "by_xi",
        /// Under Heston or Bates, the derivative by each asset's `rho`, the correlation of its price and its variance.
        ByRho = "by_rho",
        /// The derivative by the correlation of each pair of assets.
        ByCorrelation = "by_correlation",
        /// The derivative by each number in a script's terms.
        ByTerm = "by_term",
        /// Under local vol, the derivative by each quoted vol. They add up to vega.
        VegaByQuote = "vega_by_quote",
        /// Under local vol, the derivative by all the quoted vols of each expiry together.
        VegaByExpiry = "vega_by_expiry",
    }
}

keywords! {
    /// How Greeks are estimated.
    #[non_exhaustive]
    pub enum GreekMethod {
        /// Finite differences on common random numbers. It serves every job.
        Bump = "bump",
        /// The derivative along each lognormal path, with an exact term for each jump in the payoff.
        Pathwise = "pathwise",
        /// The payoff times the derivative of the path's log-density. For a script with many dates, or under local
        /// vol, the bumped path runs free wherever the script cannot tell it from the base path.
        LikelihoodRatio = "likelihood_ratio",
        /// Pathwise, with gamma always as the likelihood ratio of the pathwise delta.
        Mixed = "mixed",
        /// One reverse sweep through the contract and the model, with each jump in the payoff smoothed.
        /// It gives every first derivative at once. Gamma is bumped.
        Adjoint = "adjoint",
    }
}
