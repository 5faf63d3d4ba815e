//! Numbers whose arithmetic goes on a tape.

use std::ops::{Add, Div, Mul, Sub};

use pathfold_kernels::arithmetic::{Binary, Unary};
use pathfold_kernels::real::Real;

use super::{Node, Tape, Value};

#[derive(Clone, Copy)]
pub struct Recorded<'a> {
    pub(super) tape: &'a Tape,
    pub(crate) value: Value,
}

/// Another recorded number, or a plain one.
pub trait Other<'a> {
    fn on(self, tape: &'a Tape) -> Recorded<'a>;
}

impl<'a> Other<'a> for Recorded<'a> {
    fn on(self, _: &'a Tape) -> Self {
        self
    }
}

impl<'a> Other<'a> for f64 {
    fn on(self, tape: &'a Tape) -> Recorded<'a> {
        tape.constant(self)
    }
}

impl<'a> Recorded<'a> {
    fn known(self) -> Option<f64> {
        if let Value::Known(number) = self.value { Some(number) } else { None }
    }

    pub fn unary(self, operation: Unary) -> Self {
        if operation == Unary::Copy {
            self
        } else {
            self.tape.push(Node::Unary(operation, self.value))
        }
    }

    pub fn binary(self, operation: Binary, other: impl Other<'a>) -> Self {
        use Binary::{Add, Divide, Multiply, Subtract};
        let other = other.on(self.tape);
        match (operation, self.known(), other.known()) {
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => self,
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => other,
            _ => self.tape.push(Node::Binary(operation, self.value, other.value)),
        }
    }

    /// `if_set` where this is not 0, and elsewhere `otherwise`.
    pub fn select(self, if_set: impl Other<'a>, otherwise: impl Other<'a>) -> Self {
        let (if_set, otherwise) = (if_set.on(self.tape), otherwise.on(self.tape));
        match self.known() {
            Some(0.0) => otherwise,
            Some(_) => if_set,
            None => self.tape.push(Node::Select(self.value, if_set.value, otherwise.value)),
        }
    }

    /// The larger of `self` and `floor`. In a tie, the derivative goes to `floor`.
    pub fn max(self, floor: impl Other<'a>) -> Self {
        self.binary(Binary::Max, floor)
    }

    pub fn exp(self) -> Self {
        self.unary(Unary::Exp)
    }

    pub fn ln(self) -> Self {
        self.unary(Unary::Log)
    }

    pub fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    pub fn abs(self) -> Self {
        self.unary(Unary::Abs)
    }
}

impl Real for Recorded<'_> {
    fn constant(self, number: f64) -> Self {
        self.tape.constant(number)
    }

    fn at_least(self, floor: Self) -> Self {
        self.max(floor)
    }

    fn fused(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn unary(self, operation: Unary) -> Self {
        Recorded::unary(self, operation)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $operation:ident),*) => {$(
        impl<'a, T: Other<'a>> $name<T> for Recorded<'a> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(Binary::$operation, other)
            }
        }

        impl<'a> $name<Recorded<'a>> for f64 {
            type Output = Recorded<'a>;

            fn $method(self, other: Recorded<'a>) -> Recorded<'a> {
                other.tape.constant(self).binary(Binary::$operation, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
