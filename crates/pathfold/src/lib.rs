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
//! [`price_batch`] prices many jobs, [`total()`] sums a book of them on a [`Market`], and an [`Engine`]
//! sets the threads and reports progress.
//! A product of your own implements [`Payoff`].
//!
//! Items that this documentation does not show are not public API.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]
#![warn(missing_docs)]

// The modules stand in the order in which a job passes through them.

// A job is checked and given its grid, every `auto` is resolved, and its paths make a result.
mod job;

mod market;

mod setup;

mod plan;

mod run;

mod valuation;

// Entry points.
pub mod calibrate;
pub mod closed_form;
pub mod cluster;
mod engine;
mod expectation;
#[doc(hidden)]
pub mod totals;

#[cfg(test)]
mod internal_tests;

pub use engine::{Engine, price, price_batch};
pub use expectation::{Draws, Expectation, Mean};
#[doc(hidden)]
pub use job::KINDS as PRODUCT_KINDS;
pub use job::{CustomPayoff, Job, Method, Multilevel, Product, Technique};
pub use market::Market;
pub use pathfold_core::Precision;
pub use pathfold_core::contract::{Payoff, Right, Strike};
pub use pathfold_core::greeks::{Bumps, Greek, GreekMethod, Greeks};
pub use pathfold_core::market::{Correlation, Curve, PerAsset, Quanto, Surface};
pub use pathfold_core::model::{
    Bates, BlackScholes, Cir, Heston, LocalVol, Merton, Mixed, Model, Sde, Sticky, VarianceGamma,
};
pub use pathfold_core::path::{Observations, Schedule, Underlying};
pub use pathfold_core::process::Scheme;
pub use pathfold_core::product::{
    American, Asian, Average, Barrier, BarrierKind, Bermudan, Dates, Digital, European, Lookback,
    ZeroCouponBond,
};
pub use pathfold_core::sampling::sampler::Sampler;
pub use pathfold_core::sampling::{Monitor, Progress};
pub use pathfold_core::stats::Estimate;
pub use pathfold_core::technique::Construction;
pub use pathfold_core::{BLOCK, Error, Result, Row, each_path};
pub use pathfold_input::{Calendar, CalendarDate, DayCount};
pub use pathfold_lsm::{Basis, ExerciseReport, Lsm, PathValuation, Policy};
pub use pathfold_script::{Numbers, Script};
pub use plan::split_budget;
pub use run::{Convergence, Cost, LevelReport, check_environment};
#[doc(inline)]
pub use totals::{Failure, Risk, Scenario, Total, Totals, Trade, total};
pub use valuation::{CashFlow, LevelEstimate, SurfaceFit, Valuation};
pub use {ndarray, rand, rand_distr};

/// Math functions for custom payoffs. They vectorize inside [`each_path!`], and give the same bits on every processor.
pub mod math {
    pub use pathfold_kernels::math::{
        exp, ln, max, min, normal_cdf, normal_pdf, normal_quantile, select,
    };
}
