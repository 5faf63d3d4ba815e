//! A call or a put on one price that has no other state, solved backward on a lattice of log-returns.
//!
//! The lattice takes the place of training paths. It gives each date's exercise boundary, and a hedge. The price and
//! its error still come from paths, and the hedge's mean is 0 whatever its errors. So a poor lattice can only lose
//! value by early or late exercise, which the audit measures.

mod follower;
mod hedge;
mod nodes;

pub use follower::Follower;
use hedge::PeriodHedge;
use nodes::{Nodes, Probe};
use pathfold_core::contract::{Contract, Terms};
use pathfold_core::model::Stepper;
use pathfold_core::path::{PathSetup, Timeline};
use pathfold_core::process::{Coordinate, Scheme};
use pathfold_core::{BLOCK, Row, each_path};
use pathfold_kernels::math::{max, normal_cdf, select};

/// The half-width of a lattice in standard deviations, and that of the audit's rival, whose nodes thus differ.
pub const REACH: f64 = 5.0;
pub const RIVAL_REACH: f64 = 4.4;
/// A single boundary will do if, over all dates, it gives up under this share of the option's value.
const NEGLIGIBLE_LOSS: f64 = 1e-5;

/// The terms of an option that a lattice can solve.
#[derive(Clone)]
pub struct OnePriceOption {
    strike: f64,
    /// 1 for a call, and -1 for a put.
    sign: f64,
    /// The level today.
    level: f64,
    /// For each event, the discount factor of an exercise then, and how many steps lead there. The first is today.
    discounts: Vec<f64>,
    positions: Vec<usize>,
}

/// The exercise boundary on one date.
#[derive(Clone, Copy)]
pub struct Boundary {
    /// The intrinsic value above which to exercise.
    pub intrinsic: f64,
    /// How fast the premium for waiting falls with the intrinsic value there.
    pub slope: f64,
}

pub struct Lattice {
    /// For each event, `None` if exercise never gains then. Today and the last date have none.
    pub boundaries: Vec<Option<Boundary>>,
    /// For each period between events.
    hedges: Vec<PeriodHedge>,
    /// The value today if the holder waits.
    pub value: f64,
    /// The standard deviation of the log-return to the last date.
    pub deviation: f64,
    /// The distance between nodes.
    pub spacing: f64,
    /// The probability of exercise on the first date.
    pub first_event_share: f64,
    /// Whether exercise is best on one side of each boundary alone. With negative rates it may be best in a band.
    pub is_one_sided: bool,
}

impl OnePriceOption {
    /// `None` unless the contract is such an option, and the model's state is one log-return that one normal moves.
    pub fn of(
        contract: &dyn Contract,
        setup: PathSetup,
        stepper: &dyn Stepper,
        timeline: &Timeline,
        positions: &[usize],
    ) -> Option<Self> {
        let choices = contract.choices().filter(|choices| choices.hedging().is_some())?;
        let (Terms::Option(option), layout) = (choices.terms(), stepper.layout()) else {
            return None;
        };
        let is_suited = layout.coordinates == [Coordinate::LogReturn]
            && layout.factors() == 1
            && layout.hidden.is_empty()
            && setup.scheme != Scheme::Tree
            && option.strike > 0.0
            && positions.len() > 1;
        let level = timeline.composite.as_one_price().filter(|_| is_suited)?;
        let dates = contract.schedule().dates();
        // A late payment's discount follows those of the dates.
        let paid = |date: usize| if dates[date] == option.maturity { dates.len() } else { date };
        let discounts =
            contract.events().iter().map(|event| timeline.discounts[paid(event.date)]).collect();
        let (strike, sign) = (option.strike, option.right.sign());
        Some(Self { strike, sign, level, discounts, positions: positions.to_vec() })
    }

    /// The log-return past which a boundary says to exercise, times `sign`.
    fn depth(&self, intrinsic: f64) -> f64 {
        let level = self.strike + self.sign * intrinsic;
        if level > 0.0 { self.sign * libm::log(level / self.level) } else { f64::INFINITY }
    }

    /// Solves on nodes that span `reach` standard deviations each way.
    pub fn solve(&self, stepper: &dyn Stepper, reach: f64) -> Lattice {
        let last = self.positions.len() - 1;
        let probe = Probe::new(stepper, self.positions[last]);
        let mut nodes = Nodes::new(stepper, &probe, reach, self.sign);
        let (mut intrinsic, mut values) = (Row::ZERO, Row::ZERO);
        each_path!(
            |p| intrinsic[p] = self.sign * nodes.growths[p].mul_add(self.level, -self.strike)
        );
        each_path!(|p| values[p] = self.discounts[last] * max(intrinsic[p], 0.0));

        let (mut boundaries, mut hedges, mut loss) = (vec![None; last + 1], Vec::new(), 0.0);
        for event in (0..last).rev() {
            let steps = self.positions[event]..self.positions[event + 1];
            let mut variances = Row::ZERO;
            steps.clone().rev().for_each(|step| {
                nodes.step_back(step, probe.deviations[step], &mut values, &mut variances)
            });
            hedges.push(PeriodHedge::new(&nodes, &values, &variances, self.strike, &probe, steps));
            if event > 0 {
                let (discount, mut premiums) = (self.discounts[event], Row::ZERO);
                each_path!(|p| premiums[p] = select(
                    intrinsic[p] > 0.0,
                    values[p] / discount,
                    max(values[p] / discount, 0.0)
                ) - intrinsic[p]);
                let (boundary, lost) = best_boundary(&intrinsic, &premiums, &nodes.weights);
                (boundaries[event], loss) = (boundary, loss + discount * lost);
                each_path!(|p| values[p] = max(values[p], discount * intrinsic[p]));
            }
        }
        hedges.reverse();

        let value = nodes.interpolated(&values, 0.0);
        let first_boundary =
            if last == 1 { Some(0.0) } else { boundaries[1].map(|first| first.intrinsic) };
        let (median, deviation) = probe.law_after(self.positions[1]);
        let share = |intrinsic| {
            normal_cdf((self.sign * median - self.depth(intrinsic)) / deviation.max(1e-300))
        };
        Lattice {
            first_event_share: first_boundary.map_or(0.0, share),
            is_one_sided: value.is_finite() && loss <= NEGLIGIBLE_LOSS * value,
            deviation: probe.law_after(self.positions[last]).1,
            spacing: nodes.spacing.abs(),
            boundaries,
            hedges,
            value,
        }
    }
}

/// The boundary that gains most under these weights, and the weighted premium on the nodes where it is wrong.
/// The nodes go from out of the money to deep in it.
fn best_boundary(intrinsic: &Row, premiums: &Row, weights: &Row) -> (Option<Boundary>, f64) {
    let (mut gain, mut most, mut best) = (0.0, 0.0, None);
    for p in (0..BLOCK).rev() {
        gain -= weights[p] * premiums[p];
        if gain >= most && premiums[p] < 0.0 {
            (most, best) = (gain, Some(p));
        }
    }
    let ideal: f64 = (0..BLOCK).map(|p| weights[p] * (-premiums[p]).max(0.0)).sum();
    let boundary = |first: usize| {
        let (outer, inner) = (first.max(1) - 1, first.max(1));
        let slope = ((premiums[outer] - premiums[inner]) / (intrinsic[inner] - intrinsic[outer]))
            .max(1e-12);
        Boundary { intrinsic: (intrinsic[first] + premiums[first] / slope).max(0.0), slope }
    };
    (best.map(boundary), ideal - most)
}
