//! How near a fit is to its quotes.

use std::sync::Arc;

use super::fit::{Fit, on_forward};
use crate::market::Smile;

pub struct FittedSurface {
    pub(super) smiles: Arc<[Smile]>,
    pub(super) fit: Arc<Fit>,
}

impl FittedSurface {
    /// The model's implied vol for any strike, at an expiry that was fitted.
    pub fn implied_vol(&self, expiry: f64, strike: f64) -> Option<f64> {
        let slice = self.fit.slices.iter().find(|slice| slice.expiry == expiry)?;
        Some(self.fit.implied_vol(slice, strike))
    }

    /// The expiry, the strike and the model's vol less the quote's, for each quote that counts in full.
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
