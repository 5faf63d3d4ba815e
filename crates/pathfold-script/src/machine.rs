//! Running instructions on a block of paths. Each is one vector loop.

use pathfold_core::Row;
use pathfold_core::path::Observations;
use pathfold_kernels::arithmetic::{Lanes, Operand};
use pathfold_kernels::math::select;
use pathfold_kernels::{each_lane, each_path};

use super::graph::Effect;
use super::operation::{LEVEL, Observable, Operation};
use super::program::{Argument, Instruction, Register};

/// A block's registers, and its paths on one date.
pub struct Machine<'a> {
    pub seen: &'a Observations<'a>,
    pub date: usize,
    pub state: &'a mut [Row],
    pub scratch: &'a mut [Row],
}

impl Machine<'_> {
    pub fn run(&mut self, instructions: &[Instruction], mut act: impl FnMut(Effect<Operand>)) {
        for instruction in instructions {
            match instruction {
                Instruction::Set(register, operation) => self.set(*register, operation),
                Instruction::Do(effect) => act(effect.map(|source| self.operand(source))),
            }
        }
    }

    #[inline(always)]
    pub fn operand(&self, source: Argument) -> Operand<'_> {
        match source {
            Argument::Known(number) => Operand::Known(number),
            Argument::Price(asset) => Operand::Row(price(self.seen, self.date, asset)),
            Argument::Row(Register { is_state: true, index }) => Operand::Row(&self.state[index]),
            Argument::Row(Register { index, .. }) => Operand::Row(&self.scratch[index]),
        }
    }

    #[inline(always)]
    fn set(&mut self, target: Register, operation: &Operation<Argument>) {
        let (own, other) = if target.is_state {
            (&mut *self.state, &*self.scratch)
        } else {
            (&mut *self.scratch, &*self.state)
        };
        let (before, [out, after @ ..]) = own.split_at_mut(target.index) else {
            unreachable!("the program counted its rows")
        };
        let operand = std::convert::identity(
            #[inline(always)]
            |source| match source {
                Argument::Known(number) => Operand::Known(number),
                Argument::Price(asset) => Operand::Row(price(self.seen, self.date, asset)),
                Argument::Row(Register { is_state, index }) if is_state != target.is_state => {
                    Operand::Row(&other[index])
                }
                Argument::Row(Register { index, .. }) => Operand::Row(
                    before.get(index).unwrap_or_else(|| &after[index - target.index - 1]),
                ),
            },
        );
        operation.map(operand).fill(out, |observable, out| match observable {
            Observable::Price(asset) => out.clone_from(price(self.seen, self.date, asset)),
            Observable::Extreme { side, asset } => {
                self.seen.fill_extreme(self.date, side, asset, out)
            }
        });
    }
}

fn price<'a>(seen: &Observations<'a>, date: usize, asset: usize) -> &'a Row {
    if asset == LEVEL { seen.level(date) } else { &seen.prices(date)[asset] }
}

/// Adds `scale` times the amount on the paths of the mask. Elsewhere the amount may be anything.
pub fn add_masked(mask: Operand, amount: Operand, scale: f64, total: &mut Row) {
    each_lane!(mask, amount => |p| total[p] = select(mask.at(p) != 0.0, amount.at(p), 0.0).mul_add(scale, total[p]));
}

/// Like [`add_masked`], with the amount also multiplied by each row in `factors`.
pub fn add_scaled_payment(
    mask: Operand,
    amount: Operand,
    scale: f64,
    factors: [Option<&Row>; 2],
    total: &mut Row,
) {
    if factors.iter().all(Option::is_none) {
        return add_masked(mask, amount, scale, total);
    }
    let mut payment = Row::ZERO;
    add_masked(mask, amount, 1.0, &mut payment);
    factors.into_iter().flatten().for_each(|factor| each_path!(|p| payment[p] *= factor[p]));
    each_path!(|p| total[p] = payment[p].mul_add(scale, total[p]));
}

pub fn zero_masked(mask: Operand, row: &mut Row) {
    each_lane!(mask => |p| row[p] = select(mask.at(p) != 0.0, 0.0, row[p]));
}

/// Copies a regression variable, zeroing the huge or non-finite values that a stopped or masked-out path may hold.
pub fn copy_finite(value: Operand, out: &mut Row) {
    each_lane!(value => |p| out[p] = select(value.at(p).abs() < 1e150, value.at(p), 0.0));
}

/// Whether the amount is a finite number on all the paths of the mask.
pub fn is_finite_where(mask: Operand, amount: Operand) -> bool {
    // The addition carries into the top bit if the exponent is all ones.
    let mut carries = 0;
    each_lane!(mask, amount => |p| carries |= select(mask.at(p) != 0.0, amount.at(p), 0.0).abs().to_bits() + (1 << 52));
    carries >> 63 == 0
}
