//! Sizing the bumps of the spots where the price may bend sharply: at a jump, or at an early kink.
//!
//! A delta or a gamma is then taken at three sizes of bump. Each two neighbours give a Richardson
//! extrapolation, and a measure of what that leaves. See [`Ladder`](crate::stats::Ladder).

use std::f64::consts::FRAC_1_SQRT_2;

use crate::contract::Contract;
use crate::model::Dynamics;

/// The multiples of the smallest bump.
pub const RUNGS: [f64; 3] = [1.0, 2.0, 4.0];
/// The largest that the smallest bump may be, as a share of how far a spot moves by maturity.
const USUAL_SHARE: f64 = 0.1;
/// The same as a share of how far it moves by a date on which an edge is within reach.
const SHARE_OF_A_DATES_MOVE: f64 = 0.65;
/// The same as a share of vol^2 / (2 carry), the depth of the layer beside a continuous barrier.
const SHARE_OF_A_LAYER: f64 = 0.15;
/// Smaller bumps would leave only rounding error.
const LEAST_SHARE: f64 = 1e-4;
/// With more assets than this, edges are looked for only as they all move together.
const MOST_LONE_MOVES: usize = 16;

pub struct LadderSizing<'a> {
    pub model: &'a Dynamics,
    pub contract: &'a dyn Contract,
    /// For each asset, how far the log of its price moves by maturity.
    pub deviations: Vec<f64>,
}

impl LadderSizing<'_> {
    /// The smallest bump, as a share of each asset's deviation. `None` if the price is smooth on that scale.
    pub fn share(&self) -> Option<f64> {
        let dates = self.contract.schedule().dates();
        let first = dates.iter().copied().find(|&time| time > 0.0)?;
        let (mut share, for_first_date) = (USUAL_SHARE, self.share_for(first));
        while share > LEAST_SHARE.max(for_first_date) && self.spans_an_early_edge(share) {
            share = for_first_date.max(share * FRAC_1_SQRT_2);
        }
        share = share.min(self.share_for_layer()).max(LEAST_SHARE);
        if share == USUAL_SHARE && !self.contract.may_jump() {
            return None;
        }
        // A one-sided difference is about as noisy as a central one with a third of its bump.
        let smaller = |first: f64| {
            std::iter::successors(Some(first), |share| Some(share * FRAC_1_SQRT_2))
                .take_while(|&share| share >= LEAST_SHARE)
        };
        let central = smaller(share).take(6).find(|&share| self.has_room(share, &[1.0, -1.0]));
        let fits_one_side =
            |&share: &f64| self.has_room(share, &[3.0]) || self.has_room(share, &[-3.0]);
        central.or_else(|| smaller(0.4 * share).find(fits_one_side)).or(Some(0.4 * share))
    }

    fn vol(&self, asset: usize) -> f64 {
        self.model.own_vol(asset).min(self.model.typical_vol()).max(0.01)
    }

    fn least_over_assets(&self, of: impl Fn(usize) -> f64) -> f64 {
        let shares =
            self.deviations.iter().enumerate().map(|(asset, deviation)| of(asset) / deviation);
        shares.fold(f64::INFINITY, f64::min)
    }

    /// The share that suits an edge on a date.
    fn share_for(&self, time: f64) -> f64 {
        self.least_over_assets(|asset| SHARE_OF_A_DATES_MOVE * self.vol(asset) * time.sqrt())
    }

    fn share_for_layer(&self) -> f64 {
        let carry = self.model.market.largest_carry();
        let depth = |asset: usize| 0.5 * self.vol(asset) * self.vol(asset) / carry;
        let share = self.least_over_assets(|asset| SHARE_OF_A_LAYER * depth(asset));
        let is_near =
            || [1.0, -1.0].into_iter().any(|side| self.crosses_today(side * 30.0 * share, None));
        if share < USUAL_SHARE && is_near() { share } else { USUAL_SHARE }
    }

    /// Whether bumped paths come near an edge on a date that is too early for a bump of this share.
    fn spans_an_early_edge(&self, share: f64) -> bool {
        let dates = self.contract.schedule().dates();
        let time = dates[dates.partition_point(|&time| self.share_for(time) < share).max(1) - 1];
        let ends = Vec::from_iter(self.deviations.iter().enumerate().map(|(asset, deviation)| {
            let reach =
                libm::exp(RUNGS[1] * share * deviation + 3.0 * self.vol(asset) * time.sqrt());
            let (spot, forward) =
                (self.model.spots()[asset], self.model.asset(asset).forward(time));
            [spot.min(forward).max(0.0) / reach, spot.max(forward) * reach]
        }));
        self.lone_assets().any(|lone| {
            let [first, second] = [0, 1].map(|side| {
                let end = |(asset, ends): (usize, &[f64; 2])| {
                    ends[side ^ usize::from(lone == Some(asset))]
                };
                Vec::from_iter(ends.iter().enumerate().map(end))
            });
            self.contract.has_edge_between([&first, &second], time)
        })
    }

    /// `None` for all the assets together, and then each one that is also tried by itself.
    fn lone_assets(&self) -> impl Iterator<Item = Option<usize>> {
        let assets = self.deviations.len();
        let count = if (2..=MOST_LONE_MOVES).contains(&assets) { assets } else { 0 };
        [None].into_iter().chain((0..count).map(Some))
    }

    /// Whether these multiples of the widest rung cross none of today's edges.
    fn has_room(&self, share: f64, multiples: &[f64]) -> bool {
        // A cross-gamma moves two spots at once.
        let reach = RUNGS[2] * share * if self.deviations.len() > 1 { 2.0 } else { 1.0 };
        let is_free = |lone| multiples.iter().all(|times| !self.crosses_today(times * reach, lone));
        self.lone_assets().all(is_free)
    }

    /// Whether moving one spot, or all, by this share of its deviation crosses one of today's edges.
    fn crosses_today(&self, share: f64, lone: Option<usize>) -> bool {
        let spots = self.model.spots();
        let moved =
            spots.iter().zip(&self.deviations).enumerate().map(|(asset, (spot, deviation))| {
                let is_moved = lone.is_none_or(|lone| lone == asset);
                spot * (1.0 + f64::from(is_moved) * share * deviation).max(0.0)
            });
        self.contract.sides_today(spots) != self.contract.sides_today(&Vec::from_iter(moved))
    }
}
