//! A script is untrusted input. These bound what it can cost, far above any real term sheet.

/// Bytes of text.
pub const MAX_LENGTH: usize = 100_000;
/// Brackets, calls, signs and branches inside one another.
pub const MAX_NESTING: usize = 50;
/// Different names in the text, and named terms and dates.
pub const MAX_NAMES: usize = 1_000;
/// Operations on one number, over all the dates.
pub const MAX_WORK: usize = 1 << 21;
/// Numbers that a path has to hold at once.
pub const MAX_ROWS: usize = 8_192;
