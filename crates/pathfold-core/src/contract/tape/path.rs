//! A path as a contract sees it while it records its value. The formulas for bridges are those of
//! `path/crossing.rs`.

use super::{Input, Node, Recorded, Tape};
use crate::kernels::arithmetic::Binary;
use crate::model::Stepper;
use crate::path::{Combination, LOG_OF_ZERO, Timeline};
use crate::process::{Grid, Role};

/// The tape's counterpart of [`Observations`](crate::path::Observations).
#[derive(Clone, Copy)]
pub struct TapedPath<'a> {
    pub(crate) tape: &'a Tape,
    pub(crate) timeline: &'a Timeline,
    pub(crate) spots: &'a [f64],
    pub(crate) grid: &'a Grid,
    /// The one that makes the price, and so says what each normal is for.
    pub(crate) stepper: &'a dyn Stepper,
}

impl<'a> TapedPath<'a> {
    pub(crate) fn constant(self, number: f64) -> Recorded<'a> {
        self.tape.constant(number)
    }

    fn input(self, input: Input) -> Recorded<'a> {
        self.tape.push(Node::Input(input))
    }

    pub(crate) fn times(self) -> &'a [f64] {
        &self.timeline.times
    }

    pub(crate) fn level_today(self) -> f64 {
        self.timeline.composite.today()
    }

    pub(crate) fn discount(self, number: usize) -> Recorded<'a> {
        self.input(Input::Discount(number))
    }

    pub(crate) fn final_discount(self) -> Recorded<'a> {
        self.discount(self.times().len())
    }

    fn position(self, date: usize) -> usize {
        self.grid.position(self.times()[date])
    }

    fn log_return(self, position: usize, asset: usize) -> Recorded<'a> {
        self.input(Input::LogReturn { position, asset })
    }

    fn price_after(self, log_return: Recorded<'a>, asset: usize) -> Recorded<'a> {
        log_return.exp() * self.input(Input::Spot(asset))
    }

    pub(crate) fn price(self, date: usize, asset: usize) -> Recorded<'a> {
        self.price_after(self.log_return(self.position(date), asset), asset)
    }

    pub(crate) fn level(self, date: usize) -> Recorded<'a> {
        self.level_of(|asset| self.price(date, asset))
    }

    /// Today's level, as it moves with the spots.
    pub(crate) fn opening_level(self) -> Recorded<'a> {
        self.level_of(|asset| self.input(Input::Spot(asset)))
    }

    fn level_of(self, price: impl Fn(usize) -> Recorded<'a>) -> Recorded<'a> {
        let (combination, weights) =
            (self.timeline.composite.combination, &self.timeline.composite.weights);
        let is_geometric = combination == Combination::Geometric;
        let term = |(asset, &weight): (usize, &f64)| {
            weight * if is_geometric { price(asset).ln() } else { price(asset) }
        };
        let join = match combination {
            Combination::Max => Binary::Max,
            Combination::Min => Binary::Min,
            _ => Binary::Add,
        };
        let terms = weights.iter().enumerate().map(term);
        let joined =
            terms.reduce(|joined, term| joined.binary(join, term)).expect("there is an asset");
        if is_geometric { joined.exp() } else { joined }
    }

    /// 1 where a strategy takes an event's choice.
    pub(crate) fn is_taken(
        self,
        event: usize,
        strategy: usize,
        shown: &[Recorded],
    ) -> Recorded<'a> {
        self.tape.push(Node::Choice {
            event,
            strategy,
            shown: shown.iter().map(|each| each.value).collect(),
        })
    }

    /// An asset's low (side 0) or high (side 1) since the date before, if the schedule watches it.
    pub(crate) fn extreme(self, date: usize, side: usize, asset: usize) -> Recorded<'a> {
        let (layout, sign) = (self.stepper.layout(), [-1.0, 1.0][side]);
        let first_draw = layout.roles.iter().position(|&role| role == Role::Extreme).unwrap_or(0);
        // Highs come after lows, if those are watched too.
        let factor = first_draw
            + asset
            + if side == 1 && layout.extremes[0] > 0 { layout.assets() } else { 0 };
        let start = date.checked_sub(1).map_or(0, |earlier| self.position(earlier));
        let furthest = (start..self.position(date)).fold(
            sign * self.log_return(start, asset),
            |furthest, step| {
                self.bridge(step, asset)
                    .extremum(
                        sign,
                        self.input(Input::Exponential(step * layout.factors() + factor)),
                    )
                    .max(furthest)
            },
        );
        self.price_after(sign * furthest, asset)
    }

    /// Whether the level is a positive multiple of the only price, so that its bridges are that one's.
    pub(crate) fn is_one_price(self) -> bool {
        self.timeline
            .composite
            .as_product()
            .is_some_and(|(today, powers)| today > 0.0 && powers == [1.0])
    }

    /// A step of an asset's log-return.
    pub(crate) fn bridge(self, step: usize, asset: usize) -> Bridge<'a> {
        let [start, end] =
            [step, step + 1].map(|position| self.log_return(position, asset).max(LOG_OF_ZERO));
        let deviation = self.input(Input::Deviation { step, asset });
        let has_random_variance = !self.stepper.layout().hidden.is_empty();
        Bridge {
            start,
            end,
            variance: deviation * deviation,
            skew: has_random_variance.then(|| self.input(Input::Skew { step, asset })),
        }
    }

    /// The normal that a payoff has of its own for a step, as one kind of input.
    pub(crate) fn draw(self, step: usize, kind: fn(usize) -> Input) -> Recorded<'a> {
        self.input(kind(self.grid.steps() * self.stepper.layout().factors() + step))
    }
}

#[derive(Clone, Copy)]
pub struct Bridge<'a> {
    start: Recorded<'a>,
    end: Recorded<'a>,
    variance: Recorded<'a>,
    skew: Option<Recorded<'a>>,
}

impl<'a> Bridge<'a> {
    /// The chance that it does not touch a barrier.
    pub fn survival(self, barrier: Recorded<'a>, side: f64) -> Recorded<'a> {
        let [before, after] =
            [self.start, self.end].map(|point| ((barrier - point) * side).max(0.0));
        let leaning = |skew| self.variance + (before + after) * skew * (0.25 * side);
        let variance = self.skew.map_or(self.variance, leaning).max(1e-300);
        1.0 - (-2.0 * before * after / variance).exp()
    }

    /// The discount to the time of its first hit, given that it has one.
    pub fn hit_discount(
        self,
        barrier: Recorded<'a>,
        side: f64,
        [early, late]: [Recorded<'a>; 2],
        draw: Recorded<'a>,
    ) -> Recorded<'a> {
        let (before, after) =
            (((barrier - self.start) * side).max(0.0), (barrier - self.end).abs());
        let (product, noise, decay) =
            (before * after, 0.5 * draw * draw * self.variance, (late / early).ln());
        let pivot = (product + noise + (noise * (noise + 2.0 * product)).sqrt()).max(1e-300);
        let first = (decay * before * before / (before * before + pivot)).exp();
        let second = (decay * pivot / (after * after + pivot)).exp();
        early * (first + (second - first) * product / (product + pivot))
    }

    /// Its extremum for an exponential draw, times `side`.
    pub fn extremum(self, side: f64, exponential: Recorded<'a>) -> Recorded<'a> {
        let rise = self.end - self.start;
        let square = rise * rise + 2.0 * self.variance * exponential;
        let reach = self.skew.map_or_else(
            || square.sqrt(),
            |skew| {
                let lean = exponential * skew * (0.25 * side);
                (lean + (lean * lean + square).sqrt()).max(rise.abs())
            },
        );
        0.5 * ((self.start + self.end) * side + reach)
    }
}
