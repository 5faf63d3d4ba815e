//! Monte Carlo option pricing on every core, with an error bar, and with the same bits on any
//! number of threads.
//!
//! A [`Job`] is a model, a product and, if you wish, a [`Method`]:
//!
//! ```
//! use pathfold::{BlackScholes, European, Job, price};
//!
//! let model = BlackScholes::basket([100.0; 5], 0.2, 0.05, 0.1);
//! let call = European::call(100.0, 1.0);
//! let result = price(&Job::new(model, call))?;
//! assert!((result.price - 7.02286).abs() < 4.0 * result.std_error + 1e-5);
//! # Ok::<(), pathfold::Error>(())
//! ```
//!
//! [`price_batch`] prices many jobs, and an [`Engine`] sets the threads and reports progress.
//! A product of your own implements [`Payoff`].
//!
//! Items that this documentation does not show are not public API.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]
#![warn(missing_docs)]

pub mod closed_form;
pub mod cluster;
#[doc(hidden)]
pub mod input;

mod batch;
mod budget;
mod claims;
mod convergence;
mod design;
mod draws;
mod engine;
mod expectation;
mod greeks;
mod job;
mod method;
mod multilevel;
mod paths;
mod plan;
mod product;
mod request;
mod sensitivity;
mod steering;
mod stepping;
mod valuation;

pub use budget::split_budget;
pub use convergence::{Convergence, Cost, LevelReport};
pub use draws::Draws;
pub use engine::{Engine, price, price_batch};
pub use expectation::{Expectation, Mean};
pub use job::Job;
pub use method::{Method, Technique};
pub use multilevel::{LevelEstimate, Multilevel};
pub use pathfold_core::greeks::{Bumps, Greek, GreekMethod, Greeks};
pub use pathfold_core::input::{Calendar, DayCount};
pub use pathfold_core::market::{Correlation, Curve, PerAsset};
pub use pathfold_core::model::{
    BlackScholes, Cir, Heston, Merton, Model, Scheme, Sde, VarianceGamma,
};
pub use pathfold_core::path::{Observations, Schedule, Underlying};
pub use pathfold_core::payoff::{
    Asian, Average, Barrier, BarrierKind, Dates, Digital, European, Lookback, Payoff, Right,
    Strike, ZeroCouponBond,
};
pub use pathfold_core::sampler::Sampler;
pub use pathfold_core::stats::Estimate;
pub use pathfold_core::technique::Construction;
pub use pathfold_core::{BLOCK, Error, Monitor, Progress, Result, Row, each_path};
pub use pathfold_lsm::{American, Basis, Bermudan, ExerciseReport, Lsm, PathValuation, Policy};
pub use product::{CustomPayoff, Product};
pub use valuation::Valuation;
pub use {ndarray, rand, rand_distr};

/// Functions for payoffs of your own. They become vector code inside [`each_path!`], and give the
/// same bits on every processor.
pub mod math {
    pub use pathfold_core::math::{
        exp, ln, max, min, normal_cdf, normal_pdf, normal_quantile, select,
    };
}
