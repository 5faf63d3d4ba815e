//! The inverse of the correlation, which the density of the log-returns needs.

use ndarray::Array2;
use pathfold_kernels::linalg::RowMap;

use super::Market;

pub(crate) struct InverseCorrelation {
    pub matrix: Array2<f64>,
    /// The matrix, ready to multiply rows.
    pub map: RowMap,
}

impl InverseCorrelation {
    /// `None` if the correlation is singular, so that there is no density.
    pub fn new(market: &Market) -> Option<Self> {
        let matrix = market.correlation().ok()?.inverse(market.spots.len())?;
        Some(Self { map: RowMap::new(&matrix), matrix })
    }
}
