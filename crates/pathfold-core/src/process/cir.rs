//! The Cox-Ingersoll-Ross short rate.

use std::sync::Arc;

use pathfold_kernels::math::{exp, max};
use serde::Serialize;

use super::square_root::{SquareRootStep, steps_wanted, weak_order};
use super::{Coordinate, Discretization, Grid, Horizon, Needs, Process, Scheme, StepRows};
use crate::check::{self, MAX_RATE};
use crate::market::Asset;
use crate::market::units::{self, RATE, VOL};
use crate::{Result, Row, each_path};

/// The short rate as a process: the asset is the rate, and its spot is `r0`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct CirProcess {
    pub kappa: f64,
    pub theta: f64,
    pub vol: f64,
}

impl Process for CirProcess {
    fn check(&self) -> Result<()> {
        check::between("model.kappa", self.kappa, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.theta", self.theta, 0.0, MAX_RATE)?;
        check::between("model.vol", self.vol, 0.0, MAX_RATE)
    }

    fn check_spot(&self, r0: f64) -> Result<()> {
        check::between("model.r0", r0, 0.0, MAX_RATE)
    }

    fn warnings(&self, r0: f64) -> Vec<String> {
        units::warnings([(RATE, "r0", r0), (RATE, "theta", self.theta), (VOL, "vol", self.vol)])
    }

    fn typical_vol(&self, r0: f64) -> f64 {
        self.vol * r0.max(self.kappa.min(1.0) * self.theta).sqrt()
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Qe, Scheme::Euler]
    }

    fn steps_wanted(&self, scheme: Scheme, r0: f64, horizon: Horizon) -> f64 {
        let by_qe = steps_wanted(self.kappa, self.vol, 0.5 * (r0 + self.theta), horizon.maturity);
        if scheme == Scheme::Qe { by_qe } else { 8.0 * by_qe }
    }

    fn weak_order(&self, scheme: Scheme) -> f64 {
        weak_order(scheme)
    }

    fn discretize(&self, _: Asset, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Discretization>> {
        let step = |(start, end)| {
            (end - start, SquareRootStep::new(self.kappa, self.theta, self.vol, end - start))
        };
        Ok(Box::new(CirSteps { process: *self, scheme, steps: grid.spans().map(step).collect() }))
    }

    fn with_vol_bumped(&self, size: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { vol: self.vol + size, ..*self }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.kappa, self.theta, self.vol]);
    }
}

/// The state is the rate's integral from today.
struct CirSteps {
    process: CirProcess,
    scheme: Scheme,
    steps: Vec<(f64, SquareRootStep)>,
}

impl Discretization for CirSteps {
    fn needs(&self) -> Needs {
        Needs { state_rows: 1, scratch_rows: 1, ..Needs::price_alone(Coordinate::Price) }
    }

    fn advance(&self, step: usize, StepRows { noise, price: rate, state, scratch }: StepRows) {
        let (z, integral, next) = (&noise[0], &mut state[0], &mut scratch[0]);
        let CirProcess { kappa, theta, vol } = self.process;
        let (length, step) = self.steps[step];
        let (base, end_weight) = if self.scheme == Scheme::Qe {
            step.advance(rate, z, next);
            step.integral
        } else {
            // Full truncation. Flooring the rate itself at 0 would bias it upward.
            each_path!(|p| {
                let accrued = max(rate[p], 0.0) * length;
                next[p] = rate[p] + kappa * (theta * length - accrued) + vol * accrued.sqrt() * z[p]
            });
            (0.0, 0.5 * length)
        };
        each_path!(|p| {
            integral[p] += (max(rate[p], 0.0) + max(next[p], 0.0)).mul_add(end_weight, base);
            rate[p] = next[p]
        });
    }

    fn path_discount(&self, state: &[Row], out: &mut Row) {
        let integral = &state[0];
        each_path!(|p| out[p] = exp(-integral[p]));
    }
}
