//! Merton's jump-diffusion.

use serde::Serialize;

use super::stock::{STOCK_FIELDS, Stock};
use super::{Coordinate, Dynamics, Layout, Model, Scaling, Scheme, Stepper};
use crate::check::{self, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::{Fields, Kind};
use crate::market::Curve;
use crate::path::{ByLength, Grid};
use crate::random::Poisson;
use crate::units::{self, JUMP, VOL};
use crate::{Result, Row, each_path};

/// Black-Scholes for one asset, with jumps that arrive at random and are lognormal in size.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Merton {
    #[serde(flatten)]
    pub(crate) stock: Stock,
    pub(crate) vol: f64,
    pub(crate) jump_intensity: f64,
    pub(crate) jump_mean: f64,
    pub(crate) jump_vol: f64,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "merton",
    fields: &[STOCK_FIELDS, &["vol", "jump_intensity", "jump_mean", "jump_vol"]],
    read: |fields| Merton::read(fields).map(Model::from),
};

impl Merton {
    /// A model with no jumps until [`jumps`](Self::jumps) sets them.
    pub fn new(spot: f64, vol: f64, rate: impl Into<Curve>) -> Self {
        Self {
            stock: Stock::new(spot, rate.into()),
            vol,
            jump_intensity: 0.0,
            jump_mean: 0.0,
            jump_vol: 0.0,
        }
    }

    /// Sets how many jumps there are in a year, and the mean and deviation of the log of one.
    pub fn jumps(self, jump_intensity: f64, jump_mean: f64, jump_vol: f64) -> Self {
        Self { jump_intensity, jump_mean, jump_vol, ..self }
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
            jump_intensity: fields.required("jump_intensity")?,
            jump_mean: fields.required("jump_mean")?,
            jump_vol: fields.required("jump_vol")?,
        })
    }

    /// What the jumps add to the price's growth in a year, which the drift takes back.
    pub(crate) fn jump_growth(&self) -> f64 {
        self.jump_intensity * libm::expm1(self.jump_mean + 0.5 * self.jump_vol * self.jump_vol)
    }
}

impl Dynamics for Merton {
    fn check(&self) -> Result<()> {
        self.stock.check()?;
        check::between("model.vol", self.vol, 0.0, MAX_RATE)?;
        check::between("model.jump_intensity", self.jump_intensity, 0.0, 10_000.0)?;
        check::between("model.jump_mean", self.jump_mean, -100.0, 10.0)?;
        check::between("model.jump_vol", self.jump_vol, 0.0, 10.0)
    }

    fn spots(&self) -> &[f64] {
        self.stock.spots()
    }

    fn carry(&self) -> Vec<&Curve> {
        self.stock.carry()
    }

    fn typical_vol(&self) -> f64 {
        let jump_square = self.jump_mean * self.jump_mean + self.jump_vol * self.jump_vol;
        (self.vol * self.vol + self.jump_intensity * jump_square).sqrt()
    }

    fn own_vol(&self, _: usize) -> f64 {
        self.vol
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact]
    }

    /// One normal for each number of jumps, until the rest could not move a price's tenth digit.
    fn log_return_mixture(
        &self,
        _: Scheme,
        powers: &[f64],
        start: f64,
        end: f64,
    ) -> Option<Vec<[f64; 3]>> {
        let (length, power) = (end - start, powers[0]);
        let (diffusion, expected) = (self.vol * self.vol * length, self.jump_intensity * length);
        let drift = self.stock.growth(start, end) - self.jump_growth() * length - 0.5 * diffusion;
        let (mut laws, mut chance) = (Vec::new(), libm::exp(-expected));
        for jumps in (0..24).map(f64::from) {
            let (mean, variance) = (
                power * (drift + jumps * self.jump_mean),
                power * power * (diffusion + jumps * self.jump_vol * self.jump_vol),
            );
            if jumps > expected && chance * libm::exp((mean + 0.5 * variance).max(0.0)) < 1e-11 {
                return Some(laws);
            }
            laws.push([chance, mean, variance]);
            chance *= expected / (jumps + 1.0);
        }
        None
    }

    fn has_jumps(&self) -> bool {
        self.jump_intensity > 0.0
    }

    /// The bridge is exact on a step with no jump.
    fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        if self.jump_intensity == 0.0 {
            1.0
        } else {
            (64.0 * self.jump_intensity * maturity).max(256.0)
        }
    }

    fn stepper(&self, _: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        Ok(Box::new(MertonStepper {
            layout: Layout {
                factors: 2,
                scratch_rows: 1,
                ..Layout::new(self.spots(), Coordinate::LogReturn)
            },
            model: self.clone(),
            jump_growth: self.jump_growth(),
            growths: self.stock.growths(grid),
            counts: ByLength::new(grid, |length| Poisson::new(self.jump_intensity * length)),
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
            (JUMP, "jump_mean", self.jump_mean),
            (JUMP, "jump_vol", self.jump_vol),
        ])
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[self.vol, self.jump_intensity, self.jump_mean, self.jump_vol]);
    }
}

/// A step's first normal gives the number of jumps. Given that, the log-return is normal.
struct MertonStepper {
    layout: Layout,
    model: Merton,
    jump_growth: f64,
    growths: Vec<f64>,
    counts: ByLength<Poisson>,
}

impl Stepper for MertonStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let (Merton { vol, jump_mean, jump_vol, .. }, (length, counts)) =
            (&self.model, self.counts.get(step));
        let (z, log_return, jumps) = (&noise[1], &mut state[0], &mut scratch[0]);
        counts.fill(&noise[0], jumps);
        let (diffusion, jump_variance, jump_mean) =
            (vol * vol * length, jump_vol * jump_vol, *jump_mean);
        let drift = self.growths[step] - self.jump_growth * length - 0.5 * diffusion;
        each_path!(|p| {
            let deviation = jumps[p].mul_add(jump_variance, diffusion).sqrt();
            log_return[p] += deviation.mul_add(z[p], jumps[p].mul_add(jump_mean, drift))
        });
    }

    fn scaling(&self, _: usize, _: &[bool]) -> Option<Scaling> {
        Some(Scaling::LastFactor)
    }

    fn last_factor_variance(&self, step: usize, _: &[Row], scratch: &[Row], out: &mut Row) {
        out.fill(self.model.vol * self.model.vol * self.counts.get(step).0);
        out.add_scaled(self.model.jump_vol * self.model.jump_vol, &scratch[0]);
    }

    fn growth(&self, step: usize, _: usize) -> Option<f64> {
        Some(libm::exp(self.growths[step]))
    }

    fn diffusion(&self, step: usize, _: usize, _: &[Row], out: &mut Row) {
        out.fill(self.model.vol * self.counts.get(step).0.sqrt());
    }
}
