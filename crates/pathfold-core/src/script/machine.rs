//! Running instructions on a block of paths. Each is one vector loop.

use super::graph::Effect;
use super::operation::{Binary, LEVEL, Operation, Unary};
use super::program::{Instruction, Register, Source};
use crate::kernels::math::select;
use crate::path::Observations;
use crate::{BLOCK, Row, each_path, vectorized};

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Known(f64),
    Row(&'a Row),
}

/// A number or a row, for a loop that is compiled for each.
trait Lanes: Copy {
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
macro_rules! each_lane {
    ($($operand:ident),+ => |$path:ident| $body:expr) => {
        each_lane!(@match [$($operand)+] vectorized!({
            // Unless they are copied in, they are read again after each store, and the loop is no vector code.
            $(let $operand = $operand;)+
            for $path in 0..BLOCK {
                $body;
            }
        }))
    };
    (@match [$first:ident $($others:ident)*] $body:expr) => {
        match $first {
            Operand::Known($first) => each_lane!(@match [$($others)*] $body),
            Operand::Row($first) => each_lane!(@match [$($others)*] $body),
        }
    };
    (@match [] $body:expr) => {
        $body
    };
}

/// Runs the body with `$name` as a constant, so that the loop in it has no choice left to make.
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

/// A block's registers, and its paths on one date.
pub struct Machine<'a> {
    pub seen: &'a Observations<'a>,
    pub date: usize,
    pub state: &'a mut [Row],
    pub scratch: &'a mut [Row],
}

impl Machine<'_> {
    pub fn run(&mut self, instructions: &[Instruction], mut act: impl FnMut(Effect<Operand>)) {
        for &instruction in instructions {
            match instruction {
                Instruction::Set(register, operation) => self.set(register, operation),
                Instruction::Do(effect) => act(effect.map(|source| self.operand(source))),
            }
        }
    }

    pub fn operand(&self, source: Source) -> Operand<'_> {
        match source {
            Source::Known(number) => Operand::Known(number),
            Source::Price(asset) => Operand::Row(price(self.seen, self.date, asset)),
            Source::Row(Register { is_state: true, index }) => Operand::Row(&self.state[index]),
            Source::Row(Register { index, .. }) => Operand::Row(&self.scratch[index]),
        }
    }

    fn set(&mut self, target: Register, operation: Operation<Source>) {
        let (own, other) = if target.is_state {
            (&mut *self.state, &*self.scratch)
        } else {
            (&mut *self.scratch, &*self.state)
        };
        let (before, [out, after @ ..]) = own.split_at_mut(target.index) else {
            unreachable!("the program counted its rows")
        };
        let operand = |source| match source {
            Source::Known(number) => Operand::Known(number),
            Source::Price(asset) => Operand::Row(price(self.seen, self.date, asset)),
            Source::Row(Register { is_state, index }) if is_state != target.is_state => {
                Operand::Row(&other[index])
            }
            Source::Row(Register { index, .. }) => {
                Operand::Row(before.get(index).unwrap_or_else(|| &after[index - target.index - 1]))
            }
        };
        match operation.map(operand) {
            Operation::Price(asset) => out.clone_from(price(self.seen, self.date, asset)),
            Operation::Extreme { side, asset } => {
                self.seen.fill_extreme(self.date, side, asset, out)
            }
            Operation::Unary(operation, Operand::Row(x)) => unary(operation, x, out),
            Operation::Unary(operation, Operand::Known(x)) => out.fill(operation.of(x)),
            Operation::Binary(Binary::Divide, Operand::Row(x), Operand::Known(divisor))
                if (1e-100..1e100).contains(&divisor) =>
            {
                divide(x, divisor, out)
            }
            Operation::Binary(operation, x, y) => binary(operation, x, y, out),
            Operation::Select(flag, x, y) => {
                each_lane!(flag, x, y => |p| out[p] = select(flag.at(p) != 0.0, x.at(p), y.at(p)))
            }
        }
    }
}

fn price<'a>(seen: &Observations<'a>, date: usize, asset: usize) -> &'a Row {
    if asset == LEVEL { &seen.levels()[date] } else { &seen.prices(date)[asset] }
}

#[expect(non_upper_case_globals)]
fn unary(operation: Unary, x: &Row, out: &mut Row) {
    as_constant!(operation: Unary { Copy, Abs, Exp, Log, Sqrt } => each_path!(|p| out[p] = operation.of(x[p])));
}

#[expect(non_upper_case_globals)]
fn binary(operation: Binary, x: Operand, y: Operand, out: &mut Row) {
    as_constant!(operation: Binary { Add, Subtract, Multiply, Divide, Min, Max, Less, AtMost, Equal, Unequal }
        => each_lane!(x, y => |p| out[p] = operation.of(x.at(p), y.at(p))));
}

/// Division is slow. A product with the reciprocal, corrected by its remainder, rounds the same way
/// (Markstein, 1990), so a price that is on a barrier stays on it.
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

/// Adds `scale` times the amount on the paths of the mask. Elsewhere the amount may be anything.
pub fn add_masked(mask: Operand, amount: Operand, scale: f64, total: &mut Row) {
    each_lane!(mask, amount => |p| total[p] = select(mask.at(p) != 0.0, amount.at(p), 0.0).mul_add(scale, total[p]));
}

/// Copies a value for a regression, which a path that has stopped or branched off must not spoil.
pub fn copy_finite(value: Operand, out: &mut Row) {
    each_lane!(value => |p| out[p] = select(value.at(p).abs() < 1e150, value.at(p), 0.0));
}

/// Whether the amount is a finite number on all the paths of the mask.
pub fn is_finite_where(mask: Operand, amount: Operand) -> bool {
    let mut is_broken = false;
    each_lane!(mask, amount => |p| is_broken |= (mask.at(p) != 0.0) & !amount.at(p).is_finite());
    !is_broken
}
