//! The one error type.

use std::panic::{self, AssertUnwindSafe};

/// Why a job has no price.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong, or asks for something that cannot give a right answer.
    #[error("{field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The field at fault, as the job format names it, such as `model.vol`.
        field: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The run was stopped through its `Monitor`.
    #[error("cancelled")]
    Cancelled,
    /// The work on a job panicked, in pathfold or in a payoff or a closure of the user's own.
    #[error("internal error: {0}")]
    Panicked(String),
}

impl Error {
    /// An error in `field`.
    pub fn invalid(field: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), reason: reason.into() }
    }
}

/// A result whose error is pathfold's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Does one job's work, and turns a panic in it into that job's error, so that a batch goes on.
#[doc(hidden)]
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    // Unwind safety: jobs share only read-only data and caches whose entries are inserted whole.
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str);
        let message = message.or(payload.downcast_ref::<&str>().copied());
        Err(Error::Panicked(message.unwrap_or("a panic with no message").to_owned()))
    })
}
