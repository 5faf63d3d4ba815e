//! The Black-Scholes model.

use ndarray::Array2;
use serde::Serialize;

use super::dividends::{Dividend, Paying};
use super::lognormal::Lognormal;
use super::price_euler::PriceEuler;
use super::tree::Tree;
use super::{Dynamics, Model, Scheme, Stepper};
use crate::check::{self, MAX_AMOUNT, MAX_ASSETS, MAX_RATE};
use crate::greeks::Parameter;
use crate::input::{Fields, Kind};
use crate::linalg::{Eigen, times_transpose};
use crate::market::{Correlation, Curve, Factor, PerAsset};
use crate::path::Grid;
use crate::units::{EQUITY_HORIZON, VOL};
use crate::{Error, Result};

const MAX_DIVIDENDS: u64 = 10_000;

/// Lognormal prices, for one asset or for several that are correlated:
/// dS = (rate - dividend_yield) S dt + vol S dW.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BlackScholes {
    pub(crate) spot: Vec<f64>,
    pub(crate) vol: PerAsset,
    pub(crate) rate: Curve,
    pub(crate) dividend_yield: PerAsset,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) correlation: Option<Correlation>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    repair_correlation: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    dividends: Vec<Dividend>,
}

pub(super) const KIND: Kind<Model> = Kind {
    name: "black_scholes",
    fields: &[&[
        "spot",
        "vol",
        "rate",
        "dividend_yield",
        "correlation",
        "repair_correlation",
        "dividends",
    ]],
    read: |fields| BlackScholes::read(fields).map(Model::from),
};

impl BlackScholes {
    /// One asset.
    pub fn new(spot: f64, vol: impl Into<Curve>, rate: impl Into<Curve>) -> Self {
        Self { correlation: None, ..Self::basket([spot], vol.into(), rate, 0.0) }
    }

    /// Several assets, up to 1,000.
    pub fn basket(
        spots: impl Into<Vec<f64>>,
        vol: impl Into<PerAsset>,
        rate: impl Into<Curve>,
        correlation: impl Into<Correlation>,
    ) -> Self {
        Self {
            spot: spots.into(),
            vol: vol.into(),
            rate: rate.into(),
            dividend_yield: PerAsset::default(),
            correlation: Some(correlation.into()),
            repair_correlation: false,
            dividends: Vec::new(),
        }
    }

    /// Sets the continuous dividend yield, which is otherwise 0.
    pub fn dividend_yield(self, dividend_yield: impl Into<PerAsset>) -> Self {
        Self { dividend_yield: dividend_yield.into(), ..self }
    }

    /// Adds a cash dividend: at `time` the asset's price drops by `amount`, but not below 0.
    /// Assets are numbered from 0.
    pub fn dividend(mut self, time: f64, amount: f64, asset: usize) -> Self {
        self.dividends.push(Dividend { time, amount, asset });
        self
    }

    /// Replaces a correlation that is not positive semi-definite by
    /// [the nearest that is](Correlation::nearest_valid), with a warning, instead of refusing it.
    pub fn repair_correlation(self) -> Self {
        Self { repair_correlation: true, ..self }
    }

    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            spot: fields.required("spot")?,
            vol: fields.required("vol")?,
            rate: fields.required("rate")?,
            dividend_yield: fields.or_default("dividend_yield")?,
            correlation: fields.optional("correlation")?,
            repair_correlation: fields.or_default("repair_correlation")?,
            dividends: fields.or_default("dividends")?,
        })
    }

    pub(crate) fn factor(&self) -> Result<Factor> {
        self.correlation()?.factor(self.spot.len())
    }

    /// The log of the ratio of an asset's forward prices for two times.
    pub(crate) fn growth(&self, asset: usize, start: f64, end: f64) -> f64 {
        self.rate.integral(start, end) - self.dividend_yield.of(asset).integral(start, end)
    }

    /// The variance of an asset's log-return between two times.
    pub(crate) fn variance(&self, asset: usize, start: f64, end: f64) -> f64 {
        self.vol.of(asset).integral_of(start, end, |vol| vol * vol)
    }

    /// The mean and variance, between two times, of the sum of the log-returns times `powers`.
    pub(crate) fn log_return_law(
        &self,
        powers: &[f64],
        start: f64,
        end: f64,
    ) -> Result<(f64, f64)> {
        let correlation = self.correlation()?;
        let mut edges = self.breakpoints();
        edges.retain(|&time| start < time && time < end);
        edges.extend([start, end]);
        edges.sort_by(f64::total_cmp);
        let (mut mean, mut variance) = (0.0, 0.0);
        for period in edges.windows(2) {
            let mut exposures = powers.to_vec();
            for (asset, exposure) in exposures.iter_mut().enumerate() {
                let own = self.variance(asset, period[0], period[1]);
                mean += *exposure * (self.growth(asset, period[0], period[1]) - 0.5 * own);
                *exposure *= own.sqrt();
            }
            variance += correlation.quadratic_form(&exposures);
        }
        Ok((mean, variance.max(0.0)))
    }

    /// Whether log-returns over every period have the given correlation. They do not if the
    /// assets' volatilities change out of step.
    pub(crate) fn has_steady_correlation(&self) -> bool {
        matches!(self.vol.curves(), [_])
            || self.vol.curves().iter().all(|vol| vol.knots().is_empty())
    }
}

impl Dynamics for BlackScholes {
    fn check(&self) -> Result<()> {
        let assets = self.spot.len();
        if !(1..=MAX_ASSETS).contains(&assets) {
            let reason = format!("must list from 1 to {MAX_ASSETS} assets, got {assets}");
            return Err(Error::invalid("model.spot", reason));
        }
        self.spot.iter().try_for_each(|&spot| check::positive("model.spot", spot, MAX_AMOUNT))?;
        self.vol.check("model.vol", assets, 0.0, MAX_RATE)?;
        self.rate.check("model.rate", -MAX_RATE, MAX_RATE)?;
        self.dividend_yield.check("model.dividend_yield", assets, -MAX_RATE, MAX_RATE)?;
        check::count("model.dividends", self.dividends.len() as u64, 0, MAX_DIVIDENDS)?;
        self.dividends.iter().try_for_each(|dividend| dividend.check(assets))?;
        match &self.correlation {
            Some(correlation) => correlation.check_shape(assets),
            None if assets == 1 => Ok(()),
            None => Err(Error::invalid(
                "model.correlation",
                "is required for several assets: one number for every pair, or a matrix",
            )),
        }
    }

    fn spots(&self) -> &[f64] {
        &self.spot
    }

    fn carry(&self) -> Vec<&Curve> {
        [&self.rate].into_iter().chain(self.dividend_yield.curves()).collect()
    }

    fn correlation(&self) -> Result<Correlation> {
        match &self.correlation {
            None => Ok(0.0.into()),
            Some(given) if self.repair_correlation => given.nearest_valid(self.spot.len()),
            Some(given) => Ok(given.clone()),
        }
    }

    fn principal_factors(&self) -> Option<Array2<f64>> {
        let mut loadings = self.factor().ok()?.to_matrix(self.spot.len()).reversed_axes();
        loadings
            .columns_mut()
            .into_iter()
            .enumerate()
            .for_each(|(asset, mut column)| column *= self.vol.of(asset).largest());
        Some(Eigen::of(&times_transpose(&loadings))?.vectors)
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Exact, Scheme::Euler, Scheme::Milstein, Scheme::Tree]
    }

    fn steps_wanted(&self, scheme: Scheme, maturity: f64) -> f64 {
        let (deviation, growth) =
            (self.typical_vol() * maturity.sqrt(), <dyn Dynamics>::largest_carry(self) * maturity);
        // Euler's scheme errs in the skew, the variance and the compounding, each as 1 / steps.
        let by_euler = 500.0 * (deviation + deviation * deviation + growth);
        match scheme {
            Scheme::Exact => 1.0,
            Scheme::Tree => by_euler.max(512.0),
            _ => by_euler.max(64.0),
        }
    }

    fn knots(&self) -> Vec<f64> {
        self.carry().into_iter().chain(self.vol.curves()).flat_map(Curve::knots).copied().collect()
    }

    fn typical_vol(&self) -> f64 {
        self.vol.curves().iter().map(Curve::largest).sum::<f64>() / self.vol.curves().len() as f64
    }

    fn own_vol(&self, asset: usize) -> f64 {
        self.vol.of(asset).largest()
    }

    fn cash_payout(&self, time: f64) -> f64 {
        let mut shares = vec![0.0; self.spot.len()];
        for dividend in self.dividends.iter().filter(|dividend| dividend.time <= time) {
            shares[dividend.asset] += dividend.amount / self.spot[dividend.asset];
        }
        shares.into_iter().fold(0.0, f64::max)
    }

    fn as_lognormal(&self, scheme: Scheme) -> Option<&BlackScholes> {
        (scheme == Scheme::Exact && self.dividends.is_empty()).then_some(self)
    }

    fn breakpoints(&self) -> Vec<f64> {
        let vols = if self.has_steady_correlation() { &[] } else { self.vol.curves() };
        vols.iter()
            .flat_map(Curve::knots)
            .copied()
            .chain(self.dividends.iter().flat_map(Dividend::breakpoints))
            .collect()
    }

    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        let stepper: Box<dyn Stepper> = match scheme {
            Scheme::Exact => Box::new(Lognormal::forward(self, grid)?),
            Scheme::Tree => Box::new(Tree::new(self, grid)?),
            _ => Box::new(PriceEuler::new(self, scheme, grid)?),
        };
        Ok(Paying::wrap(stepper, &self.dividends, grid))
    }

    fn backward_stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Option<Box<dyn Stepper>>> {
        if self.as_lognormal(scheme).is_none() || !self.has_steady_correlation() {
            return Ok(None);
        }
        Ok(Some(Box::new(Lognormal::backward(self, grid)?)))
    }

    fn warnings(&self) -> Vec<String> {
        let assets = self.spot.len();
        let repaired = self.repair_correlation.then(|| self.correlation().ok()).flatten();
        let changes = self.correlation.iter().zip(repaired).filter(|(given, used)| *given != used);
        let describe = |(given, used): (&Correlation, Correlation)| {
            let gaps = given.to_matrix(assets) - used.to_matrix(assets);
            let largest = gaps.fold(0.0, |largest: f64, gap| largest.max(gap.abs()));
            format!("correlation was repaired; the largest change to an entry is {largest:.2e}")
        };
        let vols = Vec::from_iter(self.vol.curves());
        let last_dividend = self.dividends.iter().map(|dividend| dividend.time).fold(0.0, f64::max);
        let slips = [
            VOL.in_curves("vol", &vols),
            EQUITY_HORIZON.in_knots("vol.times", &vols),
            EQUITY_HORIZON.warning("dividends.time", last_dividend),
        ];
        slips.into_iter().flatten().chain(changes.map(describe)).collect()
    }

    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model> {
        let mut model = self.clone();
        match parameter {
            Parameter::Spot(asset) => model.spot[asset] += size,
            Parameter::Vol(asset) => model.vol = self.vol.shifted(asset, self.spot.len(), size),
            Parameter::Rate => model.rate = self.rate.shifted(size),
            Parameter::Time(_) => {
                model.vol = self.vol.rolled(size);
                model.rate = self.rate.rolled(size);
                model.dividend_yield = self.dividend_yield.rolled(size);
                model.dividends.iter_mut().for_each(|dividend| dividend.time -= size);
            }
        }
        Some(model.into())
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        self.vol.curves().iter().for_each(|curve| take(curve.values()));
        self.dividends.iter().for_each(|dividend| take(&[dividend.amount]));
        if let Some(correlation) = &self.correlation {
            (1..self.spot.len()).for_each(|asset| take(&[correlation.between(asset, asset - 1)]));
        }
    }
}
