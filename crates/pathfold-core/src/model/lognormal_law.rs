//! The law of prices that are jointly lognormal, from which formulas and exact Greeks follow.

use super::Dynamics;
use crate::Result;
use crate::market::Curve;

#[derive(Clone)]
pub struct LognormalLaw<'a> {
    pub model: &'a Dynamics,
    /// Each asset's vol curve.
    pub vols: Vec<&'a Curve>,
}

impl LognormalLaw<'_> {
    /// The mean and variance of an asset's log-return between two times.
    pub fn of_asset(&self, asset: usize, start: f64, end: f64) -> (f64, f64) {
        let variance = self.vols[asset].variance(start, end);
        (self.model.asset(asset).growth(start, end) - 0.5 * variance, variance)
    }

    /// The mean and variance of Σ power × log-return over the assets, between two times.
    pub fn of_log_return(&self, powers: &[f64], start: f64, end: f64) -> Result<(f64, f64)> {
        let correlation = self.model.market.correlation()?;
        let mut edges = self.model.breakpoints();
        edges.retain(|&time| start < time && time < end);
        edges.extend([start, end]);
        edges.sort_by(f64::total_cmp);
        let (mut mean, mut variance) = (0.0, 0.0);
        for period in edges.windows(2) {
            let mut exposures = powers.to_vec();
            for (asset, exposure) in exposures.iter_mut().enumerate() {
                let (own_mean, own_variance) = self.of_asset(asset, period[0], period[1]);
                mean += *exposure * own_mean;
                *exposure *= own_variance.sqrt();
            }
            variance += correlation.quadratic_form(&exposures);
        }
        Ok((mean, variance.max(0.0)))
    }
}
