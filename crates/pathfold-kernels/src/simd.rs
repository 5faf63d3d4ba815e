//! The choice of instruction set, and the macros that compile a loop once for each.
//!
//! Kernels use only operations that IEEE 754 defines exactly, in an order that the source fixes,
//! so the choice changes speed and nothing else.

use std::sync::LazyLock;

use fearless_simd::Level;
pub use fearless_simd::kernel;

/// The environment variable that caps the instruction set.
pub const VARIABLE: &str = "PATHFOLD_SIMD";

/// An instruction set that this processor has, with the token that proves it.
#[derive(Clone, Copy)]
pub enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// What every processor of the target has: SSE2 on x86-64, NEON on AArch64.
    Baseline,
}

static CEILING: LazyLock<String> = LazyLock::new(|| {
    std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy().trim().to_lowercase()
});

static SELECTED: LazyLock<InstructionSet> = LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    match (CEILING.as_str(), Level::new().as_avx512(), Level::new().as_avx2()) {
        ("" | "avx512", Some(token), _) => return InstructionSet::Avx512(token),
        ("" | "avx512" | "avx2", _, Some(token)) => return InstructionSet::Avx2(token),
        _ => {}
    }
    InstructionSet::Baseline
});

impl InstructionSet {
    /// The widest instruction set that the processor has and `PATHFOLD_SIMD` allows.
    #[inline(always)]
    pub fn selected() -> Self {
        *SELECTED
    }

    /// The name that `PATHFOLD_SIMD` has for this set.
    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            Self::Baseline => "baseline",
        }
    }
}

/// Refuses a [`VARIABLE`] that names no instruction set, with the reason.
pub fn check_environment() -> Result<(), String> {
    match CEILING.as_str() {
        "" | "avx512" | "avx2" | "baseline" => Ok(()),
        other => Err(format!("must be baseline, avx2 or avx512, got \"{other}\"")),
    }
}

/// Runs a block that is compiled once for each instruction set. With `simd =>` before it, the block has
/// that set's token, for explicit vector types.
///
/// Whatever it calls must be `#[inline(always)]`, or that part runs at the baseline.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        $crate::vectorized!(@each $simd, $body, fearless_simd::dispatch!(fearless_simd::Level::baseline(), $simd => $body))
    };
    (@each $simd:ident, $body:expr, $baseline:expr) => {
        match $crate::simd::InstructionSet::selected() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512($simd) => $crate::vectorized!(@one avx512, Avx512, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2($simd) => $crate::vectorized!(@one avx2, Avx2, $simd, $body),
            $crate::simd::InstructionSet::Baseline => $crate::simd::out_of_line(#[inline(always)] || $baseline),
        }
    };
    // Each loop gets its own function, so that a profiler attributes it to its call site.
    (@one $name:ident, $set:ident, $simd:ident, $body:expr) => {{
        $crate::simd::kernel!(
            #[inline(always)]
            fn $name(_token: $set, body: impl FnOnce()) {
                body()
            }
        );
        let mut result = None;
        $name($simd, $crate::simd::storing(&mut result, #[inline(always)] || $body));
        result.expect("the body has run")
    }};
    ($body:expr) => {
        $crate::vectorized!(@each _token, $body, $body)
    };
}

/// Wraps a kernel to store its value in `result`, since the named functions in `vectorized!` return nothing.
#[inline(always)]
pub fn storing<T>(result: &mut Option<T>, kernel: impl FnOnce() -> T) -> impl FnOnce() {
    #[inline(always)]
    move || *result = Some(kernel())
}

/// Keeps the baseline copy of a kernel out of its caller, which rarely takes it.
#[inline(never)]
pub fn out_of_line<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

/// Runs a statement for each path of a block, with the processor's widest vectors.
///
/// Write `each_path!(|p| out[p] = 2.0 * level[p])`. The loop becomes vector code if the statement
/// indexes rows by `p` alone, and takes `select`, `exp` and the like from pathfold's `math` module
/// in place of `if` and the methods of `f64`.
#[macro_export]
macro_rules! each_path {
    (|$path:ident| $body:expr) => {
        $crate::vectorized!(for $path in 0..$crate::BLOCK {
            $body;
        })
    };
}
