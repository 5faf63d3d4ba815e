//! The variance gamma model of Madan, Carr and Chang (1998).

use serde::Serialize;

use super::stock::{STOCK_FIELDS, Stock};
use super::{Coordinate, Dynamics, Layout, Model, Scaling, Scheme, Stepper};
use crate::check::{self, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::{Fields, Kind};
use crate::market::Curve;
use crate::path::{ByLength, Grid};
use crate::random::Gamma;
use crate::units::{self, VOL, VOL_OF_VOL};
use crate::{Error, Result, Row, each_path};

/// One asset whose log-return is a Brownian motion, with drift `theta`, run on a random clock.
/// The clock's increments are gamma distributed, with mean t and variance `nu` t.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct VarianceGamma {
    #[serde(flatten)]
    pub(crate) stock: Stock,
    pub(crate) vol: f64,
    pub(crate) nu: f64,
    pub(crate) theta: f64,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "variance_gamma",
    fields: &[STOCK_FIELDS, &["vol", "nu", "theta"]],
    read: |fields| VarianceGamma::read(fields).map(Model::from),
};

impl VarianceGamma {
    /// The model with these parameters. `nu` (`theta` + `vol`^2 / 2) must be below 1.
    pub fn new(spot: f64, vol: f64, rate: impl Into<Curve>, nu: f64, theta: f64) -> Self {
        Self { stock: Stock::new(spot, rate.into()), vol, nu, theta }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<Curve>) -> Self {
        self.stock.dividend_yield = dividend_yield.into();
        self
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            stock: Stock::read(fields)?,
            vol: fields.required("vol")?,
            nu: fields.required("nu")?,
            theta: fields.required("theta")?,
        })
    }

    /// The price has a mean only while this is below 1.
    fn tilt(&self) -> f64 {
        self.nu * (self.theta + 0.5 * self.vol * self.vol)
    }
}

impl Dynamics for VarianceGamma {
    fn check(&self) -> Result<()> {
        self.stock.check()?;
        check::between("model.vol", self.vol, 0.0, MAX_RATE)?;
        check::between("model.nu", self.nu, 1e-6, MAX_RATE)?;
        check::between("model.theta", self.theta, -MAX_RATE, MAX_RATE)?;
        if self.tilt() >= 1.0 {
            let reason = format!(
                "no drift makes the price a martingale unless nu (theta + vol^2 / 2) is below 1, and it is {}",
                self.tilt()
            );
            return Err(Error::invalid("model.nu", reason));
        }
        Ok(())
    }

    fn spots(&self) -> &[f64] {
        self.stock.spots()
    }

    fn carry(&self) -> Vec<&Curve> {
        self.stock.carry()
    }

    fn typical_vol(&self) -> f64 {
        (self.vol * self.vol + self.nu * self.theta * self.theta).sqrt()
    }

    fn own_vol(&self, _: usize) -> f64 {
        self.vol
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact]
    }

    fn has_jumps(&self) -> bool {
        true
    }

    /// The path moves by jumps alone, so there is no bridge. Steps much shorter than nu seldom hold
    /// two jumps that matter, and then their ends show the extremes.
    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        (128.0 * maturity / self.nu).max(512.0)
    }

    fn stepper(&self, _: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        Ok(Box::new(VarianceGammaStepper {
            layout: Layout {
                factors: 2,
                scratch_rows: 1,
                ..Layout::new(self.spots(), Coordinate::LogReturn)
            },
            model: self.clone(),
            correction: libm::log1p(-self.tilt()) / self.nu,
            growths: self.stock.growths(grid),
            clocks: ByLength::new(grid, |length| Gamma::new(length / self.nu)),
        }))
    }

    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model> {
        let mut model = self.clone();
        match parameter {
            Parameter::Vol(_) => model.vol += size,
            _ => model.stock.bump(parameter, size)?,
        }
        Some(model.into())
    }

    fn warnings(&self) -> Vec<String> {
        units::warnings([
            (VOL, "vol", self.vol),
            (VOL_OF_VOL, "nu", self.nu),
            (VOL, "theta", self.theta),
        ])
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.vol, self.nu, self.theta]);
    }
}

/// A step's first normal gives the clock's increment. Given that, the log-return is normal.
struct VarianceGammaStepper {
    layout: Layout,
    model: VarianceGamma,
    /// The drift, per year, that makes the forward exact.
    correction: f64,
    growths: Vec<f64>,
    clocks: ByLength<Gamma>,
}

impl Stepper for VarianceGammaStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let (VarianceGamma { vol, nu, theta, .. }, (length, clock)) =
            (&self.model, self.clocks.get(step));
        let (z, log_return, ticks) = (&noise[1], &mut state[0], &mut scratch[0]);
        clock.fill(&noise[0], ticks);
        let (drift, tick_mean, tick_variance) =
            (self.growths[step] + self.correction * length, theta * nu, vol * vol * nu);
        each_path!(|p| log_return[p] +=
            (ticks[p] * tick_variance).sqrt().mul_add(z[p], ticks[p].mul_add(tick_mean, drift)));
    }

    fn scaling(&self, _: usize, _: &[bool]) -> Option<Scaling> {
        Some(Scaling::LastFactor)
    }

    fn last_factor_variance(&self, _: usize, _: &[Row], scratch: &[Row], out: &mut Row) {
        out.set_scaled(self.model.vol * self.model.vol * self.model.nu, &scratch[0]);
    }

    fn growth(&self, step: usize, _: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }
}
