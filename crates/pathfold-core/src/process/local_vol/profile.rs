//! The local vol of one period, as a function of the log of the price over its forward.

use pathfold_kernels::math::exp;

/// A local vol whose log is linear between the nodes, and flat beyond them.
#[derive(Clone)]
pub struct VolProfile {
    /// The nodes' values of ln(price / forward), increasing. There is at least one.
    pub nodes: Vec<f64>,
    pub log_vols: Vec<f64>,
}

/// A position among the nodes: a node's index, and the fraction of the way to the next.
pub type Place = (usize, f64);

impl VolProfile {
    pub fn place(&self, x: f64) -> Place {
        let below = self.nodes.partition_point(|&node| node <= x).saturating_sub(1);
        let share = self
            .nodes
            .get(below + 1)
            .map_or(0.0, |next| (x - self.nodes[below]) / (next - self.nodes[below]));
        (below, share.max(0.0))
    }

    /// The largest distance of a log-vol from the line through its two neighbours, over nodes
    /// within `reach` of the forward.
    pub fn roughness(&self, reach: f64) -> f64 {
        let near =
            self.nodes.windows(3).zip(self.log_vols.windows(3)).filter(|(x, _)| x[1].abs() < reach);
        let bend =
            |(x, y): (&[f64], &[f64])| y[1] - y[0] - (y[2] - y[0]) * (x[1] - x[0]) / (x[2] - x[0]);
        near.map(bend).fold(0.0, |largest, bend| bend.abs().max(largest))
    }

    /// The squared vol at each place.
    pub fn variances(&self, places: &[Place]) -> Vec<f64> {
        let log_vol = |&(below, share): &Place| {
            let own = self.log_vols[below];
            own + share * self.log_vols.get(below + 1).map_or(0.0, |next| next - own)
        };
        let mut variances = Vec::from_iter(places.iter().map(log_vol));
        crate::vectorized!(for value in &mut variances {
            *value = exp(2.0 * *value);
        });
        variances
    }
}
