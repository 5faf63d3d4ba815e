//! Processes: how noise moves one asset. They know nothing of other assets, and pay no cash dividends.

pub mod characteristic;

mod bates;
mod black_scholes;
mod cir;
mod discretization;
mod fitter;
mod grid;
mod heston;
mod heston_euler;
mod heston_qe;
mod jumps;
mod local_vol;
mod lognormal;
mod merton;
mod price_euler;
mod reversible;
mod sde;
mod square_root;
mod tree;
mod variance_gamma;

use std::sync::Arc;

pub use bates::BatesProcess;
pub use black_scholes::BlackScholesProcess;
pub use cir::CirProcess;
pub use discretization::{Coordinate, Discretization, Factor, Needs, Role, StepRows};
pub use fitter::{FitStore, Fitter};
pub use grid::{ByLength, Grid};
pub use heston::HestonProcess;
pub use jumps::Jumps;
pub use local_vol::{FittedSurface, LocalVolProcess};
pub(crate) use lognormal::Lognormal;
pub use merton::MertonProcess;
use num_complex::Complex64;
pub use reversible::{ReverseStep, Reversible};
pub use sde::SdeProcess;
pub use variance_gamma::VarianceGammaProcess;

use crate::check::{self, MAX_AMOUNT};
use crate::market::{Asset, Curve};
use crate::{Result, keywords};

keywords! {
    /// How a model is stepped through time.
    #[non_exhaustive]
    pub enum Scheme {
        /// Draws from the model's true law, so that the length of a step does not matter.
        Exact = "exact",
        /// Euler's scheme, with full truncation for a square-root process.
        Euler = "euler",
        /// Milstein's scheme. Under local vol, its coefficients are set by moment matching.
        Milstein = "milstein",
        /// Andersen's quadratic-exponential scheme, with martingale correction.
        Qe = "qe",
        /// Random paths through a Cox-Ross-Rubinstein tree.
        Tree = "tree",
    }
}

/// The maturity and the market's scales, from which a process chooses its number of steps.
#[derive(Clone, Copy)]
pub struct Horizon {
    pub maturity: f64,
    /// The assets' mean typical vol. `carry` is the largest absolute rate or yield.
    pub vol: f64,
    pub carry: f64,
}

/// How a grid is to be laid out.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub maturity: f64,
    pub longest_step: f64,
    /// How many parts each step will be cut into. More than 1 only if the discretization bias is measured.
    pub parts: usize,
}

/// One component of a normal mixture for a log-return. `chance` is its probability.
#[derive(Clone, Copy)]
pub struct NormalLaw {
    pub chance: f64,
    pub mean: f64,
    pub variance: f64,
}

/// A process that holds quotes, and is fitted to them for a given forward.
pub trait Fitting {
    /// The process with its fit.
    fn fitted(&self, asset: Asset, fitter: &Fitter) -> Result<Arc<dyn Process>>;

    /// The process without its fit, which a move in the market has put out of date.
    fn unfitted(&self) -> Arc<dyn Process>;

    /// The expiries that have quotes.
    fn expiries(&self) -> Vec<f64>;

    /// The process with one of those expiries' quotes bumped, which may be invalid.
    fn with_expiry_bumped(&self, expiry: usize, size: f64) -> Arc<dyn Process>;

    /// The process with the same vols at strikes that are `factor` times as high.
    fn with_strikes_scaled(&self, factor: f64) -> Arc<dyn Process>;

    /// The fit, once there is one.
    fn surface(&self) -> Option<FittedSurface>;
}

/// The law of one asset. Every other method may assume that `check` and `check_spot` have passed.
pub trait Process: Send + Sync {
    fn check(&self) -> Result<()>;

    fn check_spot(&self, spot: f64) -> Result<()> {
        check::positive("model.spot", spot, MAX_AMOUNT)
    }

    /// A warning for each parameter that may be in the wrong unit.
    fn warnings(&self, _spot: f64) -> Vec<String> {
        Vec::new()
    }

    /// A volatility that gives the scale of a year's moves.
    fn typical_vol(&self, spot: f64) -> f64;

    /// The vol parameter that vega bumps. Jumps or mean reversion can put it far from [`typical_vol`](Self::typical_vol).
    fn vega_vol(&self, spot: f64) -> f64 {
        self.typical_vol(spot)
    }

    /// The diffusion's effective vol from today to a short horizon, `time`.
    fn vol_until(&self, spot: f64, time: f64) -> f64 {
        let of_curve = |vol: &Curve| (vol.variance(0.0, time) / time).sqrt();
        self.deterministic_vol()
            .filter(|_| time > 0.0)
            .map_or_else(|| self.vega_vol(spot), of_curve)
    }

    /// Whether every path is the same.
    fn is_deterministic(&self, spot: f64) -> bool {
        self.typical_vol(spot) == 0.0
    }

    /// The vol curve, if it is deterministic and nothing else is random, so that the price is lognormal.
    fn deterministic_vol(&self) -> Option<&Curve> {
        None
    }

    fn has_jumps(&self) -> bool {
        false
    }

    /// The expected number of Poisson jumps a year. 0 for a process with infinitely many, such as variance gamma.
    fn jump_intensity(&self) -> f64 {
        0.0
    }

    /// The process's jumps, if its last two factors draw their number and their size.
    fn counted_jumps(&self, _asset: Asset) -> Option<Jumps> {
        None
    }

    /// Whether the vol is a function of the price.
    fn is_local(&self) -> bool {
        false
    }

    /// Whether pathwise derivatives are very heavy-tailed, because the process is often stuck at a boundary.
    fn has_heavy_tailed_derivatives(&self) -> bool {
        false
    }

    /// The fitting interface, if the process must be fitted to quotes before it can be stepped.
    fn fitting(&self) -> Option<&dyn Fitting> {
        None
    }

    /// The times at which the process's law changes, so that a step must end there.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Extra grid times where even steps would be too coarse. Unlike breakpoints, they are not calendar dates.
    fn waypoints(&self, _spacing: Spacing) -> Vec<f64> {
        Vec::new()
    }

    /// Whether the drift is the market's, and so moves with the rate.
    fn follows_the_rate(&self) -> bool {
        true
    }

    /// The number of state variables besides the price that affect the future, such as a stochastic variance.
    /// Their rows come first in a discretization's own state.
    fn hidden_rows(&self) -> usize {
        0
    }

    /// The law of the log-return between two times, if it is a mixture of a few normals that does not depend on the state.
    fn log_return_mixture(&self, _asset: Asset, _start: f64, _end: f64) -> Option<Vec<NormalLaw>> {
        None
    }

    /// `ln E[(price / forward)^(1/2 + i frequency)]` at a time, if that has a formula.
    fn characteristic_exponent(&self, _time: f64, _frequency: f64) -> Option<Complex64> {
        None
    }

    /// The supported schemes, the default first.
    fn schemes(&self) -> &'static [Scheme];

    /// How many steps keep a scheme's bias under 0.2% of the price of an option near the money.
    fn steps_wanted(&self, _scheme: Scheme, _spot: f64, _horizon: Horizon) -> f64 {
        1.0
    }

    /// An approximate scheme's weak order p: its bias is O(dt^p).
    fn weak_order(&self, _scheme: Scheme) -> f64 {
        1.0
    }

    /// As [`steps_wanted`](Self::steps_wanted), for the bias of treating each step as a Brownian bridge.
    fn bridge_steps_wanted(&self, _maturity: f64) -> f64 {
        1.0
    }

    /// Prepares to step along a grid.
    fn discretize(
        &self,
        asset: Asset,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>>;

    /// The process with [`vega_vol`](Self::vega_vol) bumped, which may be invalid. `None` if there is no vol to bump.
    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>>;

    /// The scale over which prices are nonlinear in the named parameter, which sizes its bump. `None` for an unknown name.
    fn parameter_scale(&self, _name: &str) -> Option<f64> {
        None
    }

    /// The process with the named parameter bumped, which may be invalid.
    fn with_parameter_bumped(&self, _name: &str, _size: f64) -> Option<Arc<dyn Process>> {
        None
    }

    /// The process with today moved forward by `time`, or `None` if that changes nothing.
    fn rolled(&self, _time: f64) -> Option<Arc<dyn Process>> {
        None
    }

    /// Feeds `take` enough parameters for a hash to tell most processes apart.
    fn fingerprint(&self, take: &mut dyn FnMut(&[f64]));
}
