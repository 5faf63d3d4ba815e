//! Cash dividends.

use serde::Serialize;

use super::{Coordinate, Layout, Stepper};
use crate::check::{self, MAX_AMOUNT, MAX_YEARS};
use crate::input::{Fields, FromValue, Place, Value};
use crate::math::{exp, ln, max};
use crate::path::Grid;
use crate::{Result, Row, each_path};

/// At its time, an asset's price drops by the amount, but not below 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Dividend {
    pub time: f64,
    pub amount: f64,
    pub asset: usize,
}

impl Dividend {
    pub fn check(&self, assets: usize) -> Result<()> {
        check::positive("model.dividends.time", self.time, MAX_YEARS)?;
        check::between("model.dividends.amount", self.amount, 0.0, MAX_AMOUNT)?;
        check::count("model.dividends.asset", self.asset as u64, 0, assets as u64 - 1)
    }

    /// The drop has a step to itself, too short for anything else to happen. A bridge then never
    /// spans it, and an American can exercise just before it.
    pub fn breakpoints(&self) -> [f64; 2] {
        [self.time * (1.0 - 1e-9), self.time]
    }
}

impl FromValue for Dividend {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["time", "amount", "asset"])?;
        Ok(Self {
            time: fields.time("time")?,
            amount: fields.required("amount")?,
            asset: fields.or_default("asset")?,
        })
    }
}

/// A stepper with dividends taken off at the ends of its steps.
pub struct Paying {
    inner: Box<dyn Stepper>,
    by_step: Vec<Vec<Dividend>>,
}

impl Paying {
    /// Gives the stepper back if no dividend falls on the grid.
    pub fn wrap(inner: Box<dyn Stepper>, dividends: &[Dividend], grid: &Grid) -> Box<dyn Stepper> {
        let position =
            |dividend: &Dividend| grid.position(dividend.time * (1.0 - check::SAME_TIME));
        let mut due =
            dividends.iter().filter(|dividend| position(dividend) <= grid.steps()).peekable();
        if due.peek().is_none() {
            return inner;
        }
        let mut by_step = vec![Vec::new(); grid.steps()];
        due.for_each(|dividend| by_step[position(dividend) - 1].push(*dividend));
        Box::new(Self { inner, by_step })
    }
}

impl Stepper for Paying {
    fn layout(&self) -> &Layout {
        self.inner.layout()
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        self.inner.advance(step, noise, state, scratch);
        for &Dividend { amount, asset, .. } in &self.by_step[step] {
            let (row, share) = (&mut state[asset], amount / self.layout().spots[asset]);
            match self.layout().coordinate {
                Coordinate::LogReturn => each_path!(|p| row[p] = ln(max(exp(row[p]) - share, 0.0))),
                Coordinate::Price => each_path!(|p| row[p] = max(row[p] - amount, 0.0)),
            }
        }
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        self.inner
            .growth(step, asset)
            .filter(|_| self.by_step[step].iter().all(|dividend| dividend.asset != asset))
    }

    fn diffusion(&self, step: usize, asset: usize, state: &[Row], out: &mut Row) {
        self.inner.diffusion(step, asset, state, out);
    }
}
