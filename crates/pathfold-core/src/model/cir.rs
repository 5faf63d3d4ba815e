//! The Cox-Ingersoll-Ross short rate.

use serde::Serialize;

use super::square_root::{SquareRootStep, steps_wanted};
use super::{Coordinate, Dynamics, Layout, Model, Scheme, Stepper};
use crate::check::{self, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::{Fields, Kind};
use crate::market::Curve;
use crate::math::{exp, max};
use crate::path::Grid;
use crate::units::{self, RATE, VOL};
use crate::{Result, Row, each_path};

/// A random short rate: dr = kappa (theta - r) dt + vol sqrt(r) dW. The Feller condition need not
/// hold. The level is the rate itself, and cash flows are discounted along each path.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Cir {
    pub(crate) r0: f64,
    pub(crate) kappa: f64,
    pub(crate) theta: f64,
    pub(crate) vol: f64,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "cir",
    fields: &[&["r0", "kappa", "theta", "vol"]],
    read: |fields| Cir::read(fields).map(Model::from),
};

impl Cir {
    /// A rate that starts at `r0` and reverts at speed `kappa` to `theta`.
    pub fn new(r0: f64, kappa: f64, theta: f64, vol: f64) -> Self {
        Self { r0, kappa, theta, vol }
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self::new(
            fields.required("r0")?,
            fields.required("kappa")?,
            fields.required("theta")?,
            fields.required("vol")?,
        ))
    }
}

impl Dynamics for Cir {
    fn check(&self) -> Result<()> {
        check::between("model.r0", self.r0, 0.0, MAX_RATE)?;
        check::between("model.kappa", self.kappa, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.theta", self.theta, 0.0, MAX_RATE)?;
        check::between("model.vol", self.vol, 0.0, MAX_RATE)
    }

    fn spots(&self) -> &[f64] {
        std::slice::from_ref(&self.r0)
    }

    fn carry(&self) -> Vec<&Curve> {
        Vec::new()
    }

    fn typical_vol(&self) -> f64 {
        self.vol * self.r0.max(self.kappa.min(1.0) * self.theta).sqrt()
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Qe, Scheme::Euler]
    }

    fn steps_wanted(&self, scheme: Scheme, maturity: f64) -> f64 {
        let by_qe = steps_wanted(self.kappa, self.vol, 0.5 * (self.r0 + self.theta), maturity);
        if scheme == Scheme::Qe { by_qe } else { 8.0 * by_qe }
    }

    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        let layout = Layout {
            state_rows: 2,
            scratch_rows: 1,
            ..Layout::new(self.spots(), Coordinate::Price)
        };
        let step = |(start, end)| {
            (end - start, SquareRootStep::new(self.kappa, self.theta, self.vol, end - start))
        };
        Ok(Box::new(CirStepper {
            layout,
            model: self.clone(),
            scheme,
            steps: grid.spans().map(step).collect(),
        }))
    }

    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model> {
        let mut model = self.clone();
        match parameter {
            Parameter::Vol(_) => model.vol += size,
            Parameter::Rate => model.r0 += size,
            Parameter::Time(_) => {}
            Parameter::Spot(_) => return None,
        }
        Some(model.into())
    }

    fn warnings(&self) -> Vec<String> {
        units::warnings([
            (RATE, "r0", self.r0),
            (RATE, "theta", self.theta),
            (VOL, "vol", self.vol),
        ])
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.kappa, self.theta, self.vol]);
    }
}

/// The state is the rate and its integral from today.
struct CirStepper {
    layout: Layout,
    model: Cir,
    scheme: Scheme,
    steps: Vec<(f64, SquareRootStep)>,
}

impl Stepper for CirStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let ([z], [rate, integral, ..], [next, ..]) = (noise, state, scratch) else {
            unreachable!("the layout has these rows")
        };
        let (Cir { kappa, theta, vol, .. }, (length, step)) =
            (self.model.clone(), self.steps[step]);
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
        let integral = &state[1];
        each_path!(|p| out[p] = exp(-integral[p]));
    }
}
