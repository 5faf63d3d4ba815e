//! A scalar trait, so that one formula serves both an `f64` in a vector loop and a value recorded on a tape.

use std::ops::{Add, Div, Mul, Sub};

use crate::arithmetic::Unary;
use crate::math;

pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Mul<f64, Output = Self>
{
    /// A constant of the same kind as `self`.
    fn constant(self, number: f64) -> Self;
    fn at_least(self, floor: Self) -> Self;
    /// `self` times `factor`, plus `term`.
    fn fused(self, factor: Self, term: Self) -> Self;
    fn unary(self, operation: Unary) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, number: f64) -> Self {
        number
    }

    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        math::max(self, floor)
    }

    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        self.mul_add(factor, term)
    }

    #[inline(always)]
    fn unary(self, operation: Unary) -> Self {
        operation.of(self)
    }
}
