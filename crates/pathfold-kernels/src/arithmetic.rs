//! Unary and binary operations, on scalars and path by path on rows.

use super::math::{exp, ln, max, min, select};
use crate::{Row, each_path};

/// The relative tolerance within which two numbers differ only by rounding, as 45.68 / 57.1 does from 0.8.
/// It leaves room for a sum of many small differences, and is far below any price's last digit.
const ROUNDING: f64 = 1e-12;

/// The least and the greatest number that differ from `x` only by rounding.
#[inline(always)]
pub fn rounding_band(x: f64) -> [f64; 2] {
    let share = ROUNDING.copysign(x);
    [x * (1.0 - share), x * (1.0 + share)]
}

#[inline(always)]
pub fn is_within_rounding(x: f64, y: f64) -> bool {
    let [least, greatest] = rounding_band(y);
    (least <= x) & (x <= greatest)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Copy,
    Abs,
    Exp,
    Log,
    Sqrt,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `Min` and `Max` propagate a NaN in the left operand.
    Min,
    Max,
    /// The four comparisons give 1 or 0, and treat numbers that differ only by rounding as equal.
    Less,
    AtMost,
    Equal,
    Unequal,
}

impl Unary {
    #[inline(always)]
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Copy => x,
            Self::Abs => x.abs(),
            Self::Exp => exp(x),
            Self::Log => ln(x),
            Self::Sqrt => x.sqrt(),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn of(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Min => min(x, y),
            Self::Max => max(x, y),
            Self::Less => select(x < rounding_band(y)[0], 1.0, 0.0),
            Self::AtMost => select(x <= rounding_band(y)[1], 1.0, 0.0),
            Self::Equal => select(is_within_rounding(x, y), 1.0, 0.0),
            Self::Unequal => select(is_within_rounding(x, y), 0.0, 1.0),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Equal | Self::Unequal)
    }
}

/// A number that is the same on every path, or a row.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Known(f64),
    Row(&'a Row),
}

/// A scalar or a row, indexed by path, so that one loop can be compiled for either.
pub trait Lanes: Copy {
    fn at(self, path: usize) -> f64;
}

impl Lanes for f64 {
    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        self
    }
}

impl Lanes for &Row {
    #[inline(always)]
    fn at(self, path: usize) -> f64 {
        self[path]
    }
}

/// Runs a statement for each path, with each of the named operands as [`Lanes`].
#[macro_export]
macro_rules! each_lane {
    ($($operand:ident),+ => |$path:ident| $body:expr) => {
        $crate::each_lane!(@match [$($operand)+] $crate::vectorized!({
            // Copy the operands in. Otherwise they are reloaded after each store, and the loop does not vectorise.
            $(let $operand = $operand;)+
            for $path in 0..$crate::BLOCK {
                $body;
            }
        }))
    };
    (@match [$first:ident $($others:ident)*] $body:expr) => {
        match $first {
            $crate::arithmetic::Operand::Known($first) => $crate::each_lane!(@match [$($others)*] $body),
            $crate::arithmetic::Operand::Row($first) => $crate::each_lane!(@match [$($others)*] $body),
        }
    };
    (@match [] $body:expr) => {
        $body
    };
}

/// Runs the body with `$name` as a compile-time constant, so that its loop does not branch on the operation.
macro_rules! as_constant {
    ($name:ident: $kind:ident { $($variant:ident),+ } => $body:expr) => {
        match $name {
            $($kind::$variant => {
                const $name: $kind = $kind::$variant;
                $body
            })+
        }
    };
}

impl Unary {
    #[expect(non_upper_case_globals)]
    pub fn fill(self, x: Operand, out: &mut Row) {
        let operation = self;
        match x {
            Operand::Known(x) => out.fill(self.of(x)),
            Operand::Row(x) => {
                as_constant!(operation: Unary { Copy, Abs, Exp, Log, Sqrt } => each_path!(|p| out[p] = operation.of(x[p])))
            }
        }
    }
}

impl Binary {
    #[expect(non_upper_case_globals)]
    pub fn fill(self, x: Operand, y: Operand, out: &mut Row) {
        match (self, x, y) {
            (Self::Divide, Operand::Row(x), Operand::Known(divisor))
                if (1e-100..1e100).contains(&divisor) =>
            {
                divide(x, divisor, out)
            }
            (operation, ..) => {
                as_constant!(operation: Binary { Add, Subtract, Multiply, Divide, Min, Max, Less, AtMost, Equal, Unequal }
                    => each_lane!(x, y => |p| out[p] = operation.of(x.at(p), y.at(p))))
            }
        }
    }
}

/// `x` where the flag is not 0, and elsewhere `y`.
pub fn fill_selected(flag: Operand, x: Operand, y: Operand, out: &mut Row) {
    each_lane!(flag, x, y => |p| out[p] = select(flag.at(p) != 0.0, x.at(p), y.at(p)));
}

/// Avoids slow division: multiplying by the reciprocal, then correcting by the remainder, rounds as division does
/// (Markstein, 1990). So a price that is exactly on a barrier stays on it.
fn divide(x: &Row, divisor: f64, out: &mut Row) {
    let reciprocal = divisor.recip();
    each_path!(|p| {
        let rough = x[p] * reciprocal;
        out[p] = select(
            rough.is_finite(),
            rough.mul_add(-divisor, x[p]).mul_add(reciprocal, rough),
            rough,
        )
    });
}
