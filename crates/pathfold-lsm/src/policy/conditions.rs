//! The market that a policy was fitted in, to tell when it has gone stale.

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Conditions {
    pub level: f64,
    /// The model's typical annual volatility.
    pub vol: f64,
    /// The largest rate or yield, whatever its sign.
    pub carry: f64,
}

impl Conditions {
    /// A warning if the market has moved so far that the policy may lose much.
    ///
    /// A small move in the optimal boundary loses value only at second order. But the earliest rules were
    /// fitted on paths close to the old level, and extrapolate badly.
    pub fn warning(self, now: Self, first_date: f64) -> Option<String> {
        let deviation = self.level.abs() * self.vol * first_date.sqrt();
        let moves = [
            ("level", now.level - self.level, 1.5 * deviation),
            ("vol", now.vol - self.vol, 0.03 * self.vol),
            ("rate or yield", now.carry - self.carry, 0.05 * self.carry),
        ];
        moves.into_iter().find(|(_, change, most)| change.abs() > *most).map(|(name, ..)| {
            format!("the exercise policy was fitted at another {name}, so the price may be well off; leave out lsm.policy")
        })
    }
}
