//! The choice of instruction set, and the macros that compile a loop once for each.
//!
//! Kernels use only operations that IEEE 754 defines exactly, in an order that the source fixes,
//! so the choice changes speed and nothing else.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU8, Ordering};

pub use fearless_simd::kernel;
#[cfg(target_arch = "x86_64")]
use fearless_simd::{Avx2, Avx512, Level};

/// The environment variable that caps the instruction set.
pub const VARIABLE: &str = "PATHFOLD_SIMD";

/// An instruction set that loops are compiled for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    /// What every processor of the target has: SSE2 on x86-64, NEON on AArch64.
    Baseline = 1,
    Avx2,
    /// The parts of AVX-512 that every Xeon since Skylake has.
    Avx512,
}

static CEILING: LazyLock<String> = LazyLock::new(|| {
    std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy().trim().to_lowercase()
});

/// The selected set's number, or 0 before the first loop has run.
static SELECTED: AtomicU8 = AtomicU8::new(0);

impl InstructionSet {
    /// The widest instruction set that the processor has and `PATHFOLD_SIMD` allows.
    #[inline(always)]
    pub fn selected() -> Self {
        match SELECTED.load(Ordering::Relaxed) {
            3 => Self::Avx512,
            2 => Self::Avx2,
            1 => Self::Baseline,
            _ => Self::select(),
        }
    }

    #[cold]
    fn select() -> Self {
        let selected = Self::detected().min(match CEILING.as_str() {
            "" | "avx512" => Self::Avx512,
            "avx2" => Self::Avx2,
            _ => Self::Baseline,
        });
        SELECTED.store(selected as u8, Ordering::Relaxed);
        selected
    }

    /// The features checked here must be those that `vectorized!` enables.
    fn detected() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") && has!("bmi1") && has!("bmi2") {
                let is_wide =
                    has!("avx512f") && has!("avx512vl") && has!("avx512dq") && has!("avx512bw");
                return if is_wide { Self::Avx512 } else { Self::Avx2 };
            }
        }
        Self::Baseline
    }

    /// The name that `PATHFOLD_SIMD` has for this set.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Baseline => "baseline",
        }
    }
}

/// The proof of an instruction set that `fearless_simd`'s vector types need. That crate wants all of Ice Lake's
/// features for AVX-512, so on other processors with AVX-512 the few loops that use those types take AVX2.
#[derive(Clone, Copy)]
pub enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Baseline,
}

impl Token {
    #[inline(always)]
    pub fn selected() -> Self {
        static TOKEN: LazyLock<Token> = LazyLock::new(|| {
            #[cfg(target_arch = "x86_64")]
            match (InstructionSet::selected(), Level::new().as_avx512(), Level::new().as_avx2()) {
                (InstructionSet::Baseline, ..) | (.., None) => {}
                (InstructionSet::Avx512, Some(token), _) => return Token::Avx512(token),
                (.., Some(token)) => return Token::Avx2(token),
            }
            Token::Baseline
        });
        *TOKEN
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
/// a [`Token`], for explicit vector types.
///
/// Whatever it calls must be `#[inline(always)]`, or that part runs at the baseline. Each loop gets its own
/// function, so that a profiler attributes it to its call site.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        match $crate::simd::Token::selected() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($simd) => $crate::vectorized!(@token avx512, Avx512, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($simd) => $crate::vectorized!(@token avx2, Avx2, $simd, $body),
            $crate::simd::Token::Baseline => $crate::simd::out_of_line(
                #[inline(always)] || fearless_simd::dispatch!(fearless_simd::Level::baseline(), $simd => $body)
            ),
        }
    };
    (@token $name:ident, $set:ident, $simd:ident, $body:expr) => {{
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
    (@features $name:ident, $features:literal, $kernel:ident) => {{
        #[target_feature(enable = $features)]
        fn $name<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        // SAFETY: the call needs only that the processor has the features, and `InstructionSet::selected` gives
        // a set only after detecting them. The caller's code stands outside this block.
        unsafe { $name($kernel) }
    }};
    ($body:expr) => {{
        let kernel = $crate::simd::once(#[inline(always)] || $body);
        match $crate::simd::InstructionSet::selected() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512 => {
                $crate::vectorized!(@features avx512, "avx2,fma,bmi1,bmi2,avx512f,avx512vl,avx512dq,avx512bw", kernel)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2 => $crate::vectorized!(@features avx2, "avx2,fma,bmi1,bmi2", kernel),
            _ => $crate::simd::out_of_line(kernel),
        }
    }};
}

/// Gives a closure a place where it may have an attribute.
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(kernel: F) -> F {
    kernel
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
