//! A path as a contract sees it while it records its value. The formulas for bridges are those of
//! `path/crossing.rs`.

use pathfold_kernels::arithmetic::Binary;

use super::{Input, Node, Recorded, Tape};
use crate::model::Stepper;
use crate::path::{Bridge, Combination, LOG_OF_ZERO, Timeline};
use crate::process::{Grid, Role};

/// The tape's counterpart of [`Observations`](crate::path::Observations).
#[derive(Clone, Copy)]
pub struct TapedPath<'a> {
    pub(crate) tape: &'a Tape,
    pub(crate) timeline: &'a Timeline,
    pub spots: &'a [f64],
    pub(crate) grid: &'a Grid,
    /// The stepper of the pricing paths, whose layout says what each normal is for.
    pub(crate) stepper: &'a dyn Stepper,
}

impl<'a> TapedPath<'a> {
    pub fn constant(self, number: f64) -> Recorded<'a> {
        self.tape.constant(number)
    }

    fn input(self, input: Input) -> Recorded<'a> {
        self.tape.push(Node::Input(input))
    }

    pub fn times(self) -> &'a [f64] {
        &self.timeline.times
    }

    pub(crate) fn level_today(self) -> f64 {
        self.timeline.composite.today()
    }

    pub fn discount(self, number: usize) -> Recorded<'a> {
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

    pub fn price(self, date: usize, asset: usize) -> Recorded<'a> {
        self.price_after(self.log_return(self.position(date), asset), asset)
    }

    pub fn level(self, date: usize) -> Recorded<'a> {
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
    pub fn is_taken(self, event: usize, strategy: usize, shown: &[Recorded]) -> Recorded<'a> {
        self.tape.choice(event, strategy, shown.iter().map(|each| each.value).collect())
    }

    /// An asset's low (side 0) or high (side 1) since the date before, if the schedule watches it.
    pub fn extreme(self, date: usize, side: usize, asset: usize) -> Recorded<'a> {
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

    /// Whether the level is a positive multiple of the only price, so that the price's Brownian bridges
    /// serve for the level.
    pub(crate) fn is_one_price(self) -> bool {
        self.timeline.composite.as_one_price().is_some()
    }

    /// The Brownian bridge of an asset's log-return over one step.
    pub(crate) fn bridge(self, step: usize, asset: usize) -> Bridge<Recorded<'a>> {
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

    /// The payoff's own extra normal for a step, as the input that `kind` makes: `Input::Normal` or
    /// `Input::Exponential`.
    pub(crate) fn draw(self, step: usize, kind: fn(usize) -> Input) -> Recorded<'a> {
        self.input(kind(self.grid.steps() * self.stepper.layout().factors() + step))
    }
}
