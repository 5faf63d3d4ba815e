//! A script is untrusted input. These bound what it can cost, far above any real term sheet.

/// The length of the text, in bytes.
pub const MAX_LENGTH: usize = 100_000;
/// The nesting depth of brackets, calls, signs and branches.
pub const MAX_NESTING: usize = 50;
/// The number of distinct names in the text, and likewise of terms and of date lists.
pub const MAX_NAMES: usize = 1_000;
/// The number of scalar operations, summed over all dates.
pub const MAX_WORK: usize = 1 << 21;
/// The number of values that a path holds at once.
pub const MAX_ROWS: usize = 8_192;
