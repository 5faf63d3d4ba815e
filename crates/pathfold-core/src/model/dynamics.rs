//! What the engine asks of a model.

use ndarray::Array2;

use super::{BlackScholes, Model, Scheme, Stepper};
use crate::greeks::Parameter;
use crate::market::{Correlation, Curve};
use crate::path::Grid;
use crate::units::{EQUITY_HORIZON, RATE, RATE_HORIZON};
use crate::{Error, Result};

/// A model, before it has a grid. All but `check` may assume that `check` has passed.
pub trait Dynamics: Sync {
    fn check(&self) -> Result<()>;

    /// Today's prices.
    fn spots(&self) -> &[f64];

    /// The short rate and then the yields, or nothing if the rate is random.
    fn carry(&self) -> Vec<&Curve>;

    /// A volatility that gives the scale of a year's moves.
    fn typical_vol(&self) -> f64;

    /// The largest share of a spot that is paid out in cash before a time.
    fn cash_payout(&self, _time: f64) -> f64 {
        0.0
    }

    /// The vol that an asset's vega is by. Jumps or mean reversion can make it far from typical.
    fn own_vol(&self, _asset: usize) -> f64 {
        self.typical_vol()
    }

    /// Whether every path is the same.
    fn is_deterministic(&self) -> bool {
        self.typical_vol() == 0.0
    }

    /// The correlation of the assets that is simulated.
    fn correlation(&self) -> Result<Correlation> {
        Ok(0.0.into())
    }

    /// The model as Black-Scholes, if under this scheme its prices are exactly lognormal.
    fn as_lognormal(&self, _scheme: Scheme) -> Option<&BlackScholes> {
        None
    }

    /// The law, between two times and whatever the state, of the sum of the log-returns times
    /// `powers`, if it is a short mixture of normals: each one's chance, mean and variance.
    fn log_return_mixture(
        &self,
        scheme: Scheme,
        powers: &[f64],
        start: f64,
        end: f64,
    ) -> Option<Vec<[f64; 3]>> {
        let (mean, variance) =
            self.as_lognormal(scheme)?.log_return_law(powers, start, end).ok()?;
        Some(vec![[1.0, mean, variance]])
    }

    /// A rotation of a step's normals whose columns are the assets' principal components.
    fn principal_factors(&self) -> Option<Array2<f64>> {
        None
    }

    /// Whether each step's first normal decides a jump, rather than moving a Brownian motion.
    fn has_jumps(&self) -> bool {
        false
    }

    /// The schemes that the model has, the default first.
    fn schemes(&self) -> &'static [Scheme];

    /// How many steps keep a scheme's bias under 0.2% of the price of an option near the money.
    fn steps_wanted(&self, _scheme: Scheme, _maturity: f64) -> f64 {
        1.0
    }

    /// How many steps do the same for taking an asset as a Brownian bridge between them.
    fn bridge_steps_wanted(&self, _maturity: f64) -> f64 {
        1.0
    }

    /// The times at which a step must end.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The times at which a parameter changes. A bridge must not span one.
    fn knots(&self) -> Vec<f64> {
        self.carry().into_iter().flat_map(Curve::knots).copied().collect()
    }

    /// Prepares to step along the grid.
    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>>;

    /// If the model can do it, prepares to leap to the grid's end and then step back along it.
    fn backward_stepper(&self, _scheme: Scheme, _grid: &Grid) -> Result<Option<Box<dyn Stepper>>> {
        Ok(None)
    }

    /// The model with a parameter moved, which may be invalid. `None` if it has no such parameter.
    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model>;

    /// What a user should know about the model's own parameters, and how they were taken.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Passes on enough parameters, besides the spots and the carry, to tell most models apart.
    fn fingerprint(&self, take: &mut dyn FnMut(&[f64]));
}

impl dyn Dynamics + '_ {
    pub fn assets(&self) -> usize {
        self.spots().len()
    }

    /// The short rate, unless it is random.
    pub fn rate(&self) -> Option<&Curve> {
        self.carry().first().copied()
    }

    /// How fast waiting costs or earns: the largest rate or yield, whatever its sign.
    pub fn largest_carry(&self) -> f64 {
        self.carry().into_iter().map(Curve::largest).fold(0.0, f64::max)
    }

    /// The same, with the cash dividends before a time counted as a yield.
    pub fn carry_with_dividends(&self, time: f64) -> f64 {
        self.largest_carry().max(self.cash_payout(time) / time)
    }

    /// The model's own warnings, and those for rates and yields that may be in the wrong unit.
    pub fn all_warnings(&self) -> Vec<String> {
        let carry = self.carry();
        let (rate, yields) = carry.split_at(carry.len().min(1));
        let slips = [
            RATE.in_curves("rate", rate),
            RATE.in_curves("dividend_yield", yields),
            RATE_HORIZON.in_knots("rate.times", rate),
            EQUITY_HORIZON.in_knots("dividend_yield.times", yields),
        ];
        self.warnings().into_iter().chain(slips.into_iter().flatten()).collect()
    }

    /// Passes on enough numbers to tell most models apart by their hash.
    pub fn take_numbers(&self, take: &mut dyn FnMut(&[f64])) {
        take(self.spots());
        self.carry().into_iter().for_each(|curve| take(curve.values()));
        self.fingerprint(take);
    }

    /// The scheme asked for, if the model has it, or else the default.
    pub fn resolve_scheme(&self, wanted: Option<Scheme>) -> Result<Scheme> {
        let schemes = self.schemes();
        let scheme = wanted.unwrap_or(schemes[0]);
        if schemes.contains(&scheme) {
            return Ok(scheme);
        }
        let names: Vec<String> = schemes.iter().map(Scheme::to_string).collect();
        let reason = format!("this model has no {scheme} scheme; use {}", names.join(" or "));
        Err(Error::invalid("method.scheme", reason))
    }
}
