//! A subset of a simulation's assets, as seen by a contract on only those assets.

use crate::Row;
use crate::model::Layout;

pub struct Selection {
    /// The simulation's index of each of the contract's assets.
    pub assets: Vec<usize>,
    /// The layout of the contract's own state: its prices, its hidden rows (such as variances) and its extremes.
    pub layout: Layout,
    /// For each row of the contract's state, its index in the simulation's state.
    rows: Vec<usize>,
}

impl Selection {
    pub fn new(assets: &[usize], whole: &Layout) -> Self {
        let hidden = assets.iter().enumerate().flat_map(|(own, &asset)| {
            let rows = whole.hidden.iter().zip(&whole.hidden_assets);
            rows.filter(move |&(_, &owner)| owner == asset).map(move |(&row, _)| (own, row))
        });
        let (hidden_assets, hidden_rows): (Vec<_>, Vec<_>) = hidden.unzip();
        let mut rows = [assets, &hidden_rows].concat();
        let hidden = Vec::from_iter(assets.len()..rows.len());
        // A side that is not watched has 0 for its first row.
        let extremes = whole.extremes.map(|first| {
            let own_first = if first > 0 { rows.len() } else { 0 };
            rows.extend(assets.iter().filter(|_| first > 0).map(|asset| first + asset));
            own_first
        });
        let layout = Layout {
            spots: assets.iter().map(|&asset| whole.spots[asset]).collect(),
            coordinates: assets.iter().map(|&asset| whole.coordinates[asset]).collect(),
            state_rows: rows.len(),
            hidden,
            hidden_assets,
            extremes,
            ..whole.clone()
        };
        Self { assets: assets.to_vec(), layout, rows }
    }

    /// Copies the contract's rows out of the simulation's state.
    pub fn gather(&self, whole: &[Row], own: &mut [Row]) {
        own.iter_mut().zip(&self.rows).for_each(|(own, &row)| own.clone_from(&whole[row]));
    }
}
