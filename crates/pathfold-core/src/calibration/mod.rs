//! Fitting Heston's and Bates's parameters to implied vols, and reading a fitted model's smiles.

mod misfit;
mod parameters;
mod search;
mod smiles;

pub use search::{fit_bates, fit_heston};
pub use smiles::ModelSmiles;

/// Refuses a correlation that no job could simulate, although the fit does not use it.
pub fn check_correlation(market: &crate::market::Market) -> crate::Result<()> {
    market.correlation_root().map(drop)
}
