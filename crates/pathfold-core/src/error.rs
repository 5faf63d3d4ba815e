//! The one error type.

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
    /// The run was stopped through its [`Monitor`](crate::sampling::Monitor).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// An error in `field`.
    pub fn invalid(field: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), reason: reason.into() }
    }
}

/// A result whose error is pathfold's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
