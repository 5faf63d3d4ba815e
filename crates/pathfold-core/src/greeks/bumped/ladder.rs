//! Sizing the bumps of the spots where the price may bend sharply: at a jump, or at an early kink.
//!
//! A delta or a gamma is then taken at three bump sizes. Each adjacent pair gives a Richardson
//! extrapolation, and a measure of its remaining bias. See [`BumpLadder`](crate::stats::BumpLadder).

use std::f64::consts::FRAC_1_SQRT_2;

use crate::contract::{Contract, Event};
use crate::model::Dynamics;

/// The ladder's bump sizes, as multiples of the smallest.
pub const RUNGS: [f64; 3] = [1.0, 2.0, 4.0];
/// The cap on the smallest bump, as a share of vol × √T.
const USUAL_SHARE: f64 = 0.1;
/// The cap as a share of vol × √t, when an edge (a jump or a kink) at time t is within reach. A
/// difference across a jump is far noisier than one across a kink, and needs the wider bump.
const SHARE_AT_A_JUMP: f64 = 0.65;
const SHARE_AT_A_KINK: f64 = 0.25;
/// How many intervals of a bump's reach are probed for edges. Probing only the ends would miss a band's two edges.
const PROBES: usize = 8;
/// The cap as a share of vol^2 / (2 carry), the depth of the boundary layer beside a continuous barrier.
const SHARE_OF_A_LAYER: f64 = 0.15;
/// Smaller bumps would leave only rounding error.
const LEAST_SHARE: f64 = 1e-4;
/// With more assets than this, edges are probed only by moving all the assets together.
const MOST_LONE_MOVES: usize = 16;

/// How the assets move across an edge: all one way, or one against the others, as for a spread.
#[derive(Clone, Copy, PartialEq)]
enum Movement {
    Together,
    Apart,
}

pub struct LadderSizing<'a> {
    model: &'a Dynamics,
    contract: &'a dyn Contract,
    /// For each asset, the standard deviation of its log-price at maturity.
    deviations: Vec<f64>,
    /// The vol of the ratio of the two most correlated assets over their own vol: √(2 - 2ρ), clamped to
    /// between 0.05 and 1.
    spread_over_vol: f64,
}

impl<'a> LadderSizing<'a> {
    pub fn new(model: &'a Dynamics, contract: &'a dyn Contract, deviations: Vec<f64>) -> Self {
        let correlation =
            model.market.correlation().ok().filter(|_| has_lone_moves(model.assets()));
        let highest = correlation.map_or(0.0, |correlation| {
            let matrix = correlation.to_matrix(model.assets());
            let pairs = matrix.indexed_iter().filter(|((i, j), _)| i != j);
            pairs.map(|(_, &correlation)| correlation).fold(0.0, f64::max)
        });
        let spread_over_vol = (2.0 - 2.0 * highest).clamp(0.0025, 1.0).sqrt();
        Self { model, contract, deviations, spread_over_vol }
    }

    /// The smallest bump, as a share of each asset's deviation. `None` if the price is smooth on that scale.
    pub fn share(&self) -> Option<f64> {
        let mut share =
            self.share_for_edges(Movement::Together).min(self.share_for_edges(Movement::Apart));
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

    /// The largest share whose bumps reach no edge on a date so early that they would exceed its `share_for`.
    fn share_for_edges(&self, movement: Movement) -> f64 {
        let dates = self.contract.schedule().dates();
        let Some(&first) = dates.iter().find(|&&time| time > 0.0) else { return USUAL_SHARE };
        let (mut share, for_first_date) = (USUAL_SHARE, self.share_for(first, movement));
        while share > LEAST_SHARE.max(for_first_date) {
            let too_early = dates.partition_point(|&time| self.share_for(time, movement) < share);
            let has_edge = |movement| self.has_edge(share, dates[too_early.max(1) - 1], movement);
            // An edge that the assets cross together, as a worst-of's barrier is, moves with their own vols.
            if !has_edge(movement) || (movement == Movement::Apart && has_edge(Movement::Together))
            {
                break;
            }
            share = for_first_date.max(share * FRAC_1_SQRT_2);
        }
        share
    }

    fn vol(&self, asset: usize, until: f64) -> f64 {
        self.model.vol_until(asset, until).min(self.model.typical_vol()).max(0.01)
    }

    fn least_over_assets(&self, of: impl Fn(usize) -> f64) -> f64 {
        let shares =
            self.deviations.iter().enumerate().map(|(asset, deviation)| of(asset) / deviation);
        shares.fold(f64::INFINITY, f64::min)
    }

    /// The largest share that resolves an edge at `time`.
    fn share_for(&self, time: f64, movement: Movement) -> f64 {
        let of_move = if self.contract.may_jump() { SHARE_AT_A_JUMP } else { SHARE_AT_A_KINK };
        let of_vol = if movement == Movement::Apart { self.spread_over_vol } else { 1.0 };
        self.least_over_assets(|asset| of_move * of_vol * self.vol(asset, time) * time.sqrt())
    }

    fn share_for_layer(&self) -> f64 {
        let carry = self.model.market.largest_carry();
        let vol = |asset: usize| self.vol(asset, self.contract.schedule().maturity());
        let depth = |asset: usize| 0.5 * vol(asset) * vol(asset) / carry;
        let share = self.least_over_assets(|asset| SHARE_OF_A_LAYER * depth(asset));
        let is_near =
            || [1.0, -1.0].into_iter().any(|side| self.crosses_today(side * 30.0 * share, None));
        if share < USUAL_SHARE && is_near() { share } else { USUAL_SHARE }
    }

    /// Whether paths that are bumped by this share come near an edge on a date up to `time`.
    fn has_edge(&self, share: f64, time: f64, movement: Movement) -> bool {
        let (schedule, mut events) = (self.contract.schedule(), self.contract.events().iter());
        // The exercise boundary is unknown until the policy is fitted, so any early choice counts as an edge.
        let is_early_choice = |event: &Event| {
            event.choice.is_some() && (1e-12..=time).contains(&schedule.dates()[event.date])
        };
        if movement == Movement::Together
            && !schedule.stands_for_continuous_exercise()
            && events.any(is_early_choice)
        {
            return true;
        }
        let ends = Vec::from_iter(self.deviations.iter().enumerate().map(|(asset, deviation)| {
            let reach =
                libm::exp(RUNGS[1] * share * deviation + 3.0 * self.vol(asset, time) * time.sqrt());
            let (spot, forward) =
                (self.model.spots()[asset], self.model.asset(asset).forward(time));
            [spot.min(forward).max(0.0) / reach, spot.max(forward) * reach]
        }));
        let mut lone_assets =
            self.lone_assets().filter(|lone| lone.is_some() == (movement == Movement::Apart));
        lone_assets.any(|lone| {
            let prices = |probe: usize| {
                Vec::from_iter(ends.iter().enumerate().map(|(asset, [low, high])| {
                    let part = if lone == Some(asset) { PROBES - probe } else { probe };
                    low + (high - low) * part as f64 / PROBES as f64
                }))
            };
            (0..PROBES).any(|probe| {
                self.contract.has_edge_between([&prices(probe), &prices(probe + 1)], time)
            })
        })
    }

    /// `None` for all the assets together, and then each one that is also tried by itself.
    fn lone_assets(&self) -> impl Iterator<Item = Option<usize>> {
        let assets = self.deviations.len();
        [None].into_iter().chain((0..assets).filter(move |_| has_lone_moves(assets)).map(Some))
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

fn has_lone_moves(assets: usize) -> bool {
    (2..=MOST_LONE_MOVES).contains(&assets)
}
