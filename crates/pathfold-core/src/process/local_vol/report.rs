//! How near a fit is to its quotes.

use std::sync::Arc;

use super::fit::{Fit, Slice, on_forward};
use crate::market::Smile;

pub struct FittedSurface {
    pub(super) smiles: Arc<[Smile]>,
    pub(super) fit: Arc<Fit>,
}

impl FittedSurface {
    pub fn smiles(&self) -> &[Smile] {
        &self.smiles
    }

    /// The model's implied vol for any strike, at an expiry that was fitted.
    pub fn implied_vol(&self, expiry: f64, strike: f64) -> Option<f64> {
        let slice = self.fit.slices.iter().find(|slice| slice.expiry == expiry)?;
        Some(self.fit.implied_vol(slice, strike))
    }

    /// The factor by which this surface multiplies the steps needed to `maturity`, so that paths do not step
    /// over its peaks. It is 1 for a smooth vol. A period that ends long before the maturity matters less.
    pub(crate) fn step_factor(&self, maturity: f64) -> f64 {
        let last = self.fit.slices.partition_point(|slice| slice.expiry < maturity);
        let roughness = |slice: &Slice| {
            slice.profile.roughness(0.3 * slice.extent) * (2.0 * slice.expiry / maturity).min(1.0)
        };
        let worst = self.fit.slices.iter().take(last + 1).map(roughness).fold(0.0, f64::max);
        (8.0 * worst).clamp(1.0, 12.0).round()
    }

    /// The first expiry whose quotes are all too far from the forward to count.
    pub fn left_out(&self) -> Option<f64> {
        let mut expiries = self.smiles.iter().map(|smile| smile.expiry);
        expiries.find(|&expiry| self.fit.slices.iter().all(|slice| slice.expiry != expiry))
    }

    /// The expiry, the strike and the error (model vol - quoted vol) of each quote that has full weight.
    pub fn errors(&self) -> impl Iterator<Item = [f64; 3]> {
        self.fit.slices.iter().flat_map(move |slice| {
            let quotes = self
                .smiles
                .iter()
                .filter(|smile| smile.expiry == slice.expiry)
                .flat_map(|smile| &smile.quotes);
            let counted = quotes
                .filter(|&&quote| on_forward(quote, slice.expiry, slice.forward).weight() == 1.0);
            counted.map(move |&(strike, vol)| {
                [slice.expiry, strike, self.fit.implied_vol(slice, strike) - vol]
            })
        })
    }
}
