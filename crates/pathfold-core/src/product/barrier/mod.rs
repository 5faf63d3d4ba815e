//! The barrier option.

mod tape;

use pathfold_input::Fields;
use pathfold_kernels::arithmetic::rounding_band;
use pathfold_kernels::math::select;
use pathfold_kernels::real::Real;
use serde::Serialize;

use super::{Dates, European};
use crate::check::{self, MAX_AMOUNT};
use crate::contract::PathSlopes;
use crate::contract::tape::{Recorded, TapedPath};
use crate::contract::{AveragePayoff, Payoff, Right, VANILLA_FIELDS, Vanilla};
use crate::market::Curve;
use crate::market::units::EQUITY_HORIZON;
use crate::path::{Observations, Schedule, Underlying};
use crate::{Result, Row, each_path, keywords};

keywords! {
    /// Which way the level must go to hit the barrier, and what a hit does.
    #[non_exhaustive]
    pub enum BarrierKind {
        /// A rise to the barrier ends the option.
        UpOut = "up_out",
        /// A fall to the barrier ends the option.
        DownOut = "down_out",
        /// A rise to the barrier starts the option.
        UpIn = "up_in",
        /// A fall to the barrier starts the option.
        DownIn = "down_in",
    }
}

impl BarrierKind {
    /// 1 if the barrier is above and -1 if it is below.
    pub(crate) fn side(self) -> f64 {
        if matches!(self, Self::UpOut | Self::UpIn) { 1.0 } else { -1.0 }
    }

    pub(crate) fn is_out(self) -> bool {
        matches!(self, Self::UpOut | Self::DownOut)
    }
}

/// A European option that a hit on a barrier ends or starts. Today's level can be a hit only if
/// the barrier is monitored continuously, or today is one of its dates.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Barrier {
    #[serde(flatten)]
    pub(crate) vanilla: Vanilla,
    pub(crate) kind: BarrierKind,
    pub(crate) barrier: Curve,
    pub(crate) monitoring: Dates,
    pub(crate) rebate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    hit: Option<bool>,
    /// Whether today's level was a hit before a scenario moved it.
    #[serde(skip)]
    was_hit_before_shock: bool,
}

impl Barrier {
    /// A call or a put that is monitored continuously and has no rebate.
    pub fn new(
        right: Right,
        strike: f64,
        maturity: f64,
        kind: BarrierKind,
        barrier: impl Into<Curve>,
    ) -> Self {
        Self {
            vanilla: Vanilla::new(right, strike, maturity),
            kind,
            barrier: barrier.into(),
            monitoring: Dates::Continuous,
            rebate: 0.0,
            hit: None,
            was_hit_before_shock: false,
        }
    }

    /// A call.
    pub fn call(strike: f64, maturity: f64, kind: BarrierKind, barrier: impl Into<Curve>) -> Self {
        Self::new(Right::Call, strike, maturity, kind, barrier)
    }

    /// A put.
    pub fn put(strike: f64, maturity: f64, kind: BarrierKind, barrier: impl Into<Curve>) -> Self {
        Self::new(Right::Put, strike, maturity, kind, barrier)
    }

    /// Sets when the level is compared with the barrier.
    pub fn monitoring(self, dates: impl Into<Dates>) -> Self {
        Self { monitoring: dates.into(), ..self }
    }

    /// Sets what a knock-out pays at the hit, or a knock-in at maturity if there was none.
    pub fn rebate(self, rebate: f64) -> Self {
        Self { rebate, ..self }
    }

    /// Says whether the barrier was hit before today. If so, a knock-in is a European, and a
    /// knock-out is worth 0, its rebate having been paid.
    pub fn hit(self, was_hit: bool) -> Self {
        Self { hit: Some(was_hit), ..self }
    }

    /// Sets when what is due at maturity is paid, if later. A knock-out's rebate stays at the hit.
    pub fn payment(mut self, time: f64) -> Self {
        self.vanilla.payment = Some(time);
        self
    }

    /// Sets what the option is written on.
    pub fn on(mut self, underlying: Underlying) -> Self {
        self.vanilla.underlying = underlying;
        self
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] =
        &[VANILLA_FIELDS, &["kind", "barrier", "monitoring", "rebate", "hit"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            vanilla: Vanilla::read(fields)?,
            kind: fields.required("kind")?,
            barrier: fields.required("barrier")?,
            monitoring: Dates::read_monitoring(fields)?,
            rebate: fields.or_default("rebate")?,
            hit: fields.optional("hit")?,
            was_hit_before_shock: false,
        })
    }

    /// The option in a scenario that moves the market on from these prices.
    #[doc(hidden)]
    pub fn after_prices(&self, spots: &[f64]) -> Result<Self> {
        let was_hit_before_shock = self.is_hit(self.vanilla.underlying.level(spots)?);
        Ok(Self { was_hit_before_shock, ..self.clone() })
    }

    /// The European that a knock-in has become, if it was hit before today.
    #[doc(hidden)]
    pub fn as_european(&self) -> Result<Option<European>> {
        let is_european = self.hit == Some(true) && !self.kind.is_out();
        is_european.then(|| self.schedule().map(|_| European(self.vanilla.clone()))).transpose()
    }

    fn is_already_hit(&self) -> bool {
        self.hit == Some(true) || self.was_hit_before_shock
    }

    /// The level at which a hit today begins, if today's level matters. A basket that is on the
    /// barrier may miss it by rounding, which is allowed for.
    fn edge_today(&self) -> Option<f64> {
        let matters =
            !self.is_already_hit() && self.monitoring.includes_today(self.vanilla.maturity);
        matters.then(|| rounding_band(self.barrier.at(0.0))[usize::from(self.kind.side() < 0.0)])
    }

    /// Whether the barrier has been hit by now, with the level where it is.
    pub(crate) fn is_hit(&self, level: f64) -> bool {
        self.is_already_hit()
            || self.edge_today().is_some_and(|edge| (level - edge) * self.kind.side() >= 0.0)
    }

    /// Two flags, each 1 or 0: the barrier has not been hit; and it is hit today, so a rebate is due.
    pub(crate) fn alive_and_hit_today(&self, level: f64) -> [f64; 2] {
        let is_hit = self.is_hit(level);
        [!is_hit, is_hit && self.hit != Some(true)].map(f64::from)
    }

    pub(crate) fn pays_at_hit(&self) -> bool {
        self.kind.is_out() && self.rebate != 0.0
    }

    /// The present value, on a path or on the adjoint's tape. `alive` is the chance of no hit, `hits` the
    /// discounted chance of one, and `vanilla` the discounted payoff of the European.
    #[inline(always)]
    fn present_value<R: Real>(&self, alive: R, hits: R, vanilla: R, final_discount: R) -> R {
        if self.kind.is_out() {
            alive * vanilla + hits * self.rebate
        } else {
            (alive.constant(1.0) - alive) * vanilla + alive * (final_discount * self.rebate)
        }
    }

    /// Sets `alive` to the chance of no hit, adds the discounted chance of one to `hits`, and sets
    /// `last` to the level at maturity.
    fn watch_continuously(
        &self,
        seen: &Observations,
        alive: &mut Row,
        hits: &mut Row,
        last: &mut Row,
    ) {
        let (bridges, mut survival, mut discount) = (seen.bridges(), Row::ZERO, Row::ZERO);
        let mut known = [f64::NAN; 2];
        for (step, &end) in seen.times()[1..].iter().enumerate() {
            let level = self.barrier.at(end);
            // A constant barrier needs only one logarithm.
            known = if known[0] == level { known } else { [level, bridges.point(level)] };
            let barrier = known[1];
            bridges.fill_survival(step, barrier, self.kind.side(), &mut survival);
            if self.pays_at_hit() {
                let discounts = [seen.discount(step), seen.discount(step + 1)];
                bridges.fill_hit_discount(
                    step,
                    barrier,
                    self.kind.side(),
                    discounts,
                    &mut discount,
                );
                each_path!(|p| hits[p] += alive[p] * (1.0 - survival[p]) * discount[p]);
            }
            each_path!(|p| alive[p] *= survival[p]);
        }
        last.clone_from(&bridges.points[bridges.points.len() - 1]);
        bridges.to_levels(last);
    }

    /// As [`Self::watch_continuously`], for monitoring on dates.
    fn watch_on_dates(&self, seen: &Observations, alive: &mut Row, hits: &mut Row, last: &mut Row) {
        let (side, levels) = (self.kind.side(), seen.levels());
        for (date, level) in levels.iter().enumerate().take(self.monitoring.count()) {
            let (barrier, discount) = (self.barrier.at(seen.times()[date]), seen.discount(date));
            each_path!(|p| {
                let hit = select((level[p] - barrier) * side >= 0.0, alive[p], 0.0);
                (hits[p], alive[p]) = (hit.mul_add(discount, hits[p]), alive[p] - hit)
            });
        }
        last.clone_from(&levels[levels.len() - 1]);
    }
}

impl Payoff for Barrier {
    fn schedule(&self) -> Result<Schedule> {
        self.vanilla.check()?;
        self.barrier.check("product.barrier", &[], -MAX_AMOUNT, MAX_AMOUNT)?;
        check::amount("product.rebate", self.rebate)?;
        let maturity = self.vanilla.maturity;
        Ok(match self.monitoring.with_maturity("product.monitoring", maturity)? {
            Some(dates) => self.vanilla.schedule(dates),
            None => {
                let mut dates: Vec<f64> =
                    self.barrier.knots().iter().copied().filter(|&knot| knot < maturity).collect();
                dates.push(maturity);
                self.vanilla.schedule(dates).with_bridges(self.kind.side(), self.pays_at_hit())
            }
        })
    }

    fn pays_only_at_maturity(&self) -> bool {
        !self.pays_at_hit()
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let ([mut alive, mut hits], mut last) =
            (self.alive_and_hit_today(seen.underlying().today()).map(Row::splat), Row::ZERO);
        if self.monitoring == Dates::Continuous {
            self.watch_continuously(seen, &mut alive, &mut hits, &mut last);
        } else {
            self.watch_on_dates(seen, &mut alive, &mut hits, &mut last);
        }
        self.vanilla.pay(&last, seen.final_discount(), out);
        let discount = seen.final_discount();
        each_path!(|p| out[p] = self.present_value(alive[p], hits[p], out[p], discount));
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        let past = self.monitoring.past();
        let unseen = (past > 0 && self.hit.is_none()).then(|| {
            format!("the barrier is taken not to have been hit on its past monitoring dates, {past} in all; set hit to true or false")
        });
        let late = EQUITY_HORIZON.in_knots("barrier.times", std::slice::from_ref(&self.barrier));
        late.into_iter().chain(unseen).collect()
    }

    fn edges_on(&self, time: f64) -> Option<Vec<f64>> {
        Some(vec![self.barrier.at(time)])
    }

    fn edges_today(&self) -> Vec<f64> {
        Vec::from_iter(self.edge_today())
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        self.record_value(path)
    }

    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        Some(self)
    }

    fn is_settled(&self, level_today: f64) -> bool {
        self.kind.is_out() && self.is_hit(level_today)
    }

    fn is_continuous(&self) -> bool {
        self.monitoring == Dates::Continuous
    }

    fn as_average(&self, times: &[f64], _: f64) -> Option<AveragePayoff> {
        Some(AveragePayoff::vanilla(&self.vanilla, times.len(), false))
    }
}
