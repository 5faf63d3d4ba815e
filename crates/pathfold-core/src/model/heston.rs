//! Heston's stochastic volatility model.

use serde::Serialize;

use super::heston_euler::HestonEuler;
use super::heston_qe::HestonQe;
use super::square_root::steps_wanted;
use super::stock::{STOCK_FIELDS, Stock};
use super::{Coordinate, Dynamics, Layout, Model, Scheme, Stepper};
use crate::Result;
use crate::check::{self, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::{Fields, Kind};
use crate::market::Curve;
use crate::path::Grid;
use crate::units::{self, VARIANCE, VOL_OF_VOL};

/// One asset whose variance V is random: dV = kappa (theta - V) dt + xi sqrt(V) dW, where W has
/// correlation rho with the price's Brownian motion. The Feller condition need not hold.
///
/// ```
/// # use pathfold_core::model::Heston;
/// let model = Heston::new(100.0, 0.04, 0.05).reversion(5.0, 0.04).vol_of_vol(0.25, -0.5);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Heston {
    #[serde(flatten)]
    pub(crate) stock: Stock,
    pub(crate) v0: f64,
    pub(crate) kappa: f64,
    pub(crate) theta: f64,
    pub(crate) xi: f64,
    pub(crate) rho: f64,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "heston",
    fields: &[STOCK_FIELDS, &["v0", "kappa", "theta", "xi", "rho"]],
    read: |fields| Heston::read(fields).map(Model::from),
};

impl Heston {
    /// A model whose variance stays at `v0` until the methods below set it moving.
    pub fn new(spot: f64, v0: f64, rate: impl Into<Curve>) -> Self {
        Self { stock: Stock::new(spot, rate.into()), v0, kappa: 0.0, theta: v0, xi: 0.0, rho: 0.0 }
    }

    /// Draws the variance at speed `kappa` towards `theta`.
    pub fn reversion(self, kappa: f64, theta: f64) -> Self {
        Self { kappa, theta, ..self }
    }

    /// Gives the variance the volatility `xi`, with correlation `rho` to the price.
    pub fn vol_of_vol(self, xi: f64, rho: f64) -> Self {
        Self { xi, rho, ..self }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<Curve>) -> Self {
        self.stock.dividend_yield = dividend_yield.into();
        self
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            stock: Stock::read(fields)?,
            v0: fields.required("v0")?,
            kappa: fields.required("kappa")?,
            theta: fields.required("theta")?,
            xi: fields.required("xi")?,
            rho: fields.required("rho")?,
        })
    }

    /// The mean variance from today to `maturity`.
    pub(crate) fn mean_variance(&self, maturity: f64) -> f64 {
        let reversion = self.kappa * maturity;
        let kept = if reversion > 0.0 { -libm::expm1(-reversion) / reversion } else { 1.0 };
        self.theta + (self.v0 - self.theta) * kept
    }

    /// The state is the log-return, the variance, and the variance's integral over the last step.
    /// The variance takes a step's first normal, and the price alone takes the second.
    pub(super) fn layout(&self) -> Layout {
        Layout {
            factors: 2,
            state_rows: 3,
            hidden_rows: 1,
            ..Layout::new(self.spots(), Coordinate::LogReturn)
        }
    }
}

impl Dynamics for Heston {
    fn check(&self) -> Result<()> {
        self.stock.check()?;
        check::between("model.v0", self.v0, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.kappa", self.kappa, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.theta", self.theta, 0.0, MAX_RATE * MAX_RATE)?;
        check::between("model.xi", self.xi, 0.0, MAX_RATE)?;
        check::between("model.rho", self.rho, -1.0, 1.0)
    }

    fn spots(&self) -> &[f64] {
        self.stock.spots()
    }

    fn carry(&self) -> Vec<&Curve> {
        self.stock.carry()
    }

    fn typical_vol(&self) -> f64 {
        self.mean_variance(1.0).sqrt()
    }

    fn own_vol(&self, _: usize) -> f64 {
        self.v0.sqrt()
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Qe, Scheme::Euler]
    }

    fn steps_wanted(&self, scheme: Scheme, maturity: f64) -> f64 {
        let by_qe = steps_wanted(self.kappa, self.xi, self.mean_variance(maturity), maturity);
        if scheme == Scheme::Qe { by_qe } else { 32.0 * by_qe }
    }

    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        4.0 * self.steps_wanted(Scheme::Qe, maturity)
    }

    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        Ok(if scheme == Scheme::Qe {
            Box::new(HestonQe::new(self, grid)?)
        } else {
            Box::new(HestonEuler::new(self, grid))
        })
    }

    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model> {
        let mut model = self.clone();
        match parameter {
            Parameter::Vol(_) => model.v0 = (self.v0.sqrt() + size) * (self.v0.sqrt() + size).abs(),
            _ => model.stock.bump(parameter, size)?,
        }
        Some(model.into())
    }

    fn warnings(&self) -> Vec<String> {
        units::warnings([
            (VARIANCE, "v0", self.v0),
            (VARIANCE, "theta", self.theta),
            (VOL_OF_VOL, "xi", self.xi),
        ])
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.v0, self.kappa, self.theta, self.xi, self.rho]);
    }
}
