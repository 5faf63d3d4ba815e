//! The calibration residuals: a process's implied vols minus the quoted ones.

use pathfold_kernels::least_squares::{Linearization, Residuals};
use pathfold_kernels::math::{black, black_slope, implied_deviation};

use super::parameters::process;
use crate::closed_form::Strip;
use crate::market::Smile;

/// The smallest time value, on a forward of 1, that is far enough above the quadrature's error to imply a vol.
/// It is added to both the model's and the quote's time value, so a quote worth less fades out of the fit.
pub const LEAST_TIME_VALUE: f64 = 1e-11;
const BUMP: f64 = 1e-5;

pub struct Misfit(Vec<Expiry>);

struct Expiry {
    strip: Strip,
    /// Each quote's total vol, vol × √expiry, implied after adding `LEAST_TIME_VALUE`.
    targets: Vec<f64>,
}

impl Misfit {
    pub fn new(smiles: &[Smile], forwards: &[f64]) -> Self {
        let expiry = |(smile, forward): (&Smile, &f64)| {
            let strikes = Vec::from_iter(smile.quotes.iter().map(|(strike, _)| strike / forward));
            let target = |(&strike, &(_, vol)): (&f64, &(f64, f64))| {
                let quoted = vol * smile.expiry.sqrt();
                deviation(black(1.0, strike, quoted, 1f64.copysign(strike - 1.0)), strike, quoted)
            };
            let targets = strikes.iter().zip(&smile.quotes).map(target).collect();
            Expiry { strip: Strip { expiry: smile.expiry, strikes }, targets }
        };
        Self(smiles.iter().zip(forwards).map(expiry).collect())
    }
}

fn deviation(time_value: f64, strike: f64, guess: f64) -> f64 {
    implied_deviation(time_value.max(0.0) + LEAST_TIME_VALUE, strike, guess)
}

impl Expiry {
    /// For each quote, the error in vol and its derivative with respect to the time value. Also the quadrature's step.
    fn errors(&self, coordinates: &[f64]) -> Option<(Vec<[f64; 2]>, f64)> {
        let (values, step) = self.strip.time_values(&process(coordinates))?;
        let root = self.strip.expiry.sqrt();
        let error = |((&value, &strike), &target): ((&f64, &f64), &f64)| {
            let implied = deviation(value, strike, target);
            [(implied - target) / root, 1.0 / (root * black_slope(strike, implied))]
        };
        Some((values.iter().zip(&self.strip.strikes).zip(&self.targets).map(error).collect(), step))
    }

    fn add_rows(&self, coordinates: &[f64], linear: &mut Linearization) -> Option<()> {
        let (errors, step) = self.errors(coordinates)?;
        let values_at =
            |coordinates: &[f64]| self.strip.time_values_by_step(&process(coordinates), step);
        let bumped = |index: usize| {
            let mut moved = coordinates.to_vec();
            moved[index] += BUMP;
            values_at(&moved)
        };
        let base = values_at(coordinates)?;
        let moved: Vec<Vec<f64>> = (0..coordinates.len()).map(bumped).collect::<Option<_>>()?;
        for (quote, [error, by_value]) in errors.into_iter().enumerate() {
            // A difference of time values this small is mostly rounding.
            let scale = if base[quote] > LEAST_TIME_VALUE { by_value / BUMP } else { 0.0 };
            linear.residuals.push(error);
            linear.slopes.extend(moved.iter().map(|values| scale * (values[quote] - base[quote])));
        }
        Some(())
    }
}

impl Residuals for Misfit {
    fn at(&mut self, coordinates: &[f64]) -> Vec<f64> {
        let each: Option<Vec<_>> = self.0.iter().map(|expiry| expiry.errors(coordinates)).collect();
        let Some(each) = each else { return vec![f64::NAN] };
        each.into_iter().flat_map(|(errors, _)| errors).map(|[error, _]| error).collect()
    }

    fn linearized(&mut self, coordinates: &[f64]) -> Linearization {
        let mut linear = Linearization { residuals: Vec::new(), slopes: Vec::new() };
        if self.0.iter().try_for_each(|expiry| expiry.add_rows(coordinates, &mut linear)).is_none()
        {
            // An empty Jacobian stops the search at this point.
            return Linearization { residuals: self.at(coordinates), slopes: Vec::new() };
        }
        linear
    }
}
