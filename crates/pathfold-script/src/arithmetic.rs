//! Adding arithmetic to a graph, in the fewest operations that give the same result.

use pathfold_kernels::arithmetic::is_within_rounding;

use super::graph::{Graph, Value};
use super::operation::{Binary, Operation, Unary};

/// Integer powers up to this use repeated multiplication, so they are exact and allow a negative base.
const MOST_WHOLE_POWER: f64 = 1_024.0;

impl Graph {
    pub fn unary(&mut self, operation: Unary, x: Value) -> Value {
        self.add(Operation::Unary(operation, x))
    }

    pub fn binary(&mut self, operation: Binary, x: Value, y: Value) -> Value {
        use Binary::{Add, Divide, Max, Min, Multiply, Subtract};
        let (zero, one) = (Value::ZERO, Value::ONE);
        let (is_x_finite, is_y_finite) = (self.facts(x).is_finite, self.facts(y).is_finite);
        match (operation, y) {
            (Add, _) if x == zero => y,
            (Add | Subtract, _) if y == zero => x,
            (Add, Value::Known(y)) if cancels(x, -y) => zero,
            (Subtract, Value::Known(y)) if cancels(x, y) => zero,
            (Multiply, _) if x == one => y,
            (Multiply | Divide, _) if y == one => x,
            (Multiply, _) if (x == zero || y == zero) && is_x_finite && is_y_finite => zero,
            // A NaN in either operand must propagate, so that it is reported.
            (Min | Max, _) if !is_y_finite && is_x_finite => {
                self.add(Operation::Binary(operation, y, x))
            }
            (Min | Max, _) if !is_y_finite => {
                let (is_number, extreme) = (
                    self.add(Operation::Binary(Binary::Equal, y, y)),
                    self.add(Operation::Binary(operation, x, y)),
                );
                self.select(is_number, extreme, y)
            }
            _ => self.add(Operation::Binary(operation, x, y)),
        }
    }

    /// Adds a comparison. `a - b` against 0 becomes `a` against `b`, which gives the rounding tolerance a scale.
    pub fn compare(&mut self, operation: Binary, x: Value, y: Value) -> Value {
        let difference = |value: Value| {
            let node = &self.nodes[value.node()?];
            let Operation::Binary(Binary::Subtract, a, b) = node.operation else { return None };
            // Using an earlier stage's operands would change the state that the script carries between events.
            (node.stage + 1 == self.stages.len()).then_some((a, b))
        };
        match (difference(x), difference(y)) {
            (Some((a, b)), _) if y == Value::ZERO => self.binary(operation, a, b),
            (_, Some((a, b))) if x == Value::ZERO => self.binary(operation, b, a),
            _ => self.binary(operation, x, y),
        }
    }

    /// `if_true` where `flag` is 1, and `if_false` where it is 0. `flag` must take no other value.
    pub fn select(&mut self, flag: Value, if_true: Value, if_false: Value) -> Value {
        match flag {
            _ if if_true == if_false => if_true,
            Value::Known(0.0) => if_false,
            Value::Known(_) => if_true,
            _ if (if_true, if_false) == (Value::ONE, Value::ZERO) => flag,
            _ => self.add(Operation::Select(flag, if_true, if_false)),
        }
    }

    /// 1 where the value is not 0.
    pub fn flag(&mut self, value: Value) -> Value {
        if self.facts(value).is_flag {
            value
        } else {
            self.binary(Binary::Unequal, value, Value::ZERO)
        }
    }

    pub fn power(&mut self, base: Value, exponent: Value) -> Value {
        match exponent {
            Value::Known(0.5) => self.unary(Unary::Sqrt, base),
            Value::Known(whole) if whole.fract() == 0.0 && whole.abs() <= MOST_WHOLE_POWER => {
                let power = self.whole_power(base, whole.abs() as u32);
                if whole < 0.0 { self.binary(Binary::Divide, Value::ONE, power) } else { power }
            }
            _ => {
                let log = self.unary(Unary::Log, base);
                let scaled = self.binary(Binary::Multiply, exponent, log);
                let (power, is_zeroth) = (
                    self.unary(Unary::Exp, scaled),
                    self.binary(Binary::Equal, exponent, Value::ZERO),
                );
                self.select(is_zeroth, Value::ONE, power)
            }
        }
    }

    fn whole_power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 0 {
            return Value::ONE;
        }
        let half = self.whole_power(base, exponent / 2);
        let square = self.binary(Binary::Multiply, half, half);
        if exponent.is_multiple_of(2) {
            square
        } else {
            self.binary(Binary::Multiply, square, base)
        }
    }

    /// Sorts by the comparisons of Batcher's merge exchange, which do not depend on the values
    /// (Knuth, The Art of Computer Programming, algorithm 5.2.2M).
    pub fn sort(&mut self, items: &mut [Value]) {
        let top = items.len().next_power_of_two() / 2;
        for bit in std::iter::successors(Some(top), |bit| Some(bit / 2)).take_while(|&bit| bit > 0)
        {
            let (mut span, mut wanted, mut gap) = (top, 0, bit);
            loop {
                for low in (0..items.len() - gap).filter(|low| low & bit == wanted) {
                    let (x, y) = (items[low], items[low + gap]);
                    (items[low], items[low + gap]) =
                        (self.binary(Binary::Min, x, y), self.binary(Binary::Max, x, y));
                }
                if span == bit {
                    break;
                }
                (gap, span, wanted) = (span - bit, span / 2, bit);
            }
        }
    }
}

/// Whether `x` is a constant, and x - y is only rounding error.
fn cancels(x: Value, y: f64) -> bool {
    matches!(x, Value::Known(x) if x.is_finite() && is_within_rounding(x, y))
}
