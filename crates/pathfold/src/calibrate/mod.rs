//! Fitting a model to quoted options.
//!
//! ```
//! use pathfold::calibrate::{Quotes, SmileModel};
//! use pathfold::{European, Job, Right};
//!
//! let quotes = Quotes::new(100.0, 0.03)
//!     .vol(1.0, 80.0, 0.26)
//!     .vol(1.0, 100.0, 0.22)
//!     .price(1.0, 120.0, Right::Call, 2.7);
//! let fit = quotes.calibrate(SmileModel::Heston)?;
//! assert!(fit.max_error < 1e-4);
//! let job = Job::new(fit.model, European::put(90.0, 1.0));
//! # Ok::<(), pathfold::Error>(())
//! ```

mod fit;
mod implied;
mod quotes;
mod report;

pub use fit::SmileModel;
#[doc(hidden)]
pub use pathfold_core::calibration::ModelSmiles;
pub use quotes::Quotes;
#[doc(hidden)]
pub use quotes::{Quote, Size, at};
pub use report::{Calibration, FittedQuote};
