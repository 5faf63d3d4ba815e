//! What a payoff asks to see.

use super::{Combination, Composite, Underlying};
use crate::market::units::{EQUITY_HORIZON, RATE_HORIZON};
use crate::model::Dynamics;
use crate::process::{Grid, Spacing};
use crate::{Error, Result, check};

/// The dates on which a payoff looks at a path, and what it sees there.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub(crate) dates: Vec<f64>,
    pub(crate) maturity: f64,
    /// The payment time of the amount due at maturity, if later than the maturity.
    late_payment: Option<f64>,
    pub(crate) underlying: Underlying,
    pub(crate) wants: Wants,
    pub(crate) monitoring: Monitoring,
    /// Whether the payoff takes a normal of its own for each step.
    pub(crate) has_draws: bool,
    /// Whether the bridges are watched for a minimum or a down barrier, rather than a maximum or an up barrier.
    watches_falls: bool,
    /// Whether the dates only approximate continuous time, as an American's do, and so are not calendar dates.
    pub(crate) stands_for_continuous_exercise: bool,
    /// The first of the nominal dates. Unless it is today, it is a real calendar date.
    pub(crate) opening: f64,
    /// Increasing times, besides the dates, on which payments fall.
    pub(crate) payments: Vec<f64>,
    /// Whether each asset's low, and its high, is watched from one date to the next.
    pub(crate) extremes: [bool; 2],
}

/// What is seen between a schedule's dates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Monitoring {
    OnDates,
    /// Today and the end of every step.
    EveryStep,
    /// Every step's end points and variance, which define a Brownian bridge.
    Bridge,
}

/// The rows to record on each date.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Wants {
    pub levels: bool,
    pub log_levels: bool,
    pub prices: bool,
    pub state: bool,
    pub path_discounts: bool,
}

impl Schedule {
    /// Observes the level on increasing dates, in years from today. The last is the maturity.
    pub fn new(dates: impl Into<Vec<f64>>) -> Self {
        let dates = dates.into();
        let maturity = dates.last().map_or(0.0, |&last| last);
        let wants = Wants { levels: true, ..Wants::default() };
        Self {
            dates,
            maturity,
            late_payment: None,
            underlying: Underlying::default(),
            wants,
            monitoring: Monitoring::OnDates,
            has_draws: false,
            watches_falls: false,
            stands_for_continuous_exercise: false,
            opening: 0.0,
            payments: Vec::new(),
            extremes: [false; 2],
        }
    }

    /// Sets how the assets' prices make the level.
    pub fn on(self, underlying: Underlying) -> Self {
        Self { underlying, ..self }
    }

    /// Sets a maturity later than the last date.
    pub fn maturing(self, maturity: f64) -> Self {
        Self { maturity, ..self }
    }

    /// Sets the payment time of the amount due at maturity. Ignored unless later than the maturity.
    pub(crate) fn paid_at(self, payment: Option<f64>) -> Self {
        Self { late_payment: payment.filter(|&payment| payment > self.maturity), ..self }
    }

    /// The payment time of an amount that fixes at `time`. Only the amount due at maturity can be paid late.
    #[doc(hidden)]
    pub fn payment_for(&self, time: f64) -> f64 {
        self.late_payment.filter(|_| time == self.maturity).unwrap_or(time)
    }

    /// The payment time of the amount due at maturity.
    #[doc(hidden)]
    pub fn final_payment(&self) -> f64 {
        self.payment_for(self.maturity)
    }

    /// Observes each asset's price as well.
    pub fn with_prices(mut self) -> Self {
        self.wants.prices = true;
        self
    }

    /// Observes each path's discount factor as well. A payoff that discounts only with these can be
    /// priced under a stochastic rate.
    pub fn with_path_discounts(mut self) -> Self {
        self.wants.path_discounts = true;
        self
    }

    /// Observes today and the end of every time step, up to the last date.
    pub fn at_every_step(self) -> Self {
        Self { monitoring: Monitoring::EveryStep, ..self }
    }

    /// Observes the whole path as Brownian bridges, watched for maxima (`side` 1) or minima (-1).
    /// With `has_draws`, each step also gets a normal of its own.
    pub(crate) fn with_bridges(self, side: f64, has_draws: bool) -> Self {
        Self { monitoring: Monitoring::Bridge, watches_falls: side < 0.0, has_draws, ..self }
    }

    pub(crate) fn without_levels(mut self) -> Self {
        self.wants.levels = false;
        self
    }

    /// Observes the logarithm of the level in place of the level, which is often quicker.
    pub(crate) fn in_logs(mut self) -> Self {
        (self.wants.levels, self.wants.log_levels) = (false, true);
        self
    }

    /// Observes the model's state in place of the level.
    #[doc(hidden)]
    pub fn of_state(mut self) -> Self {
        self.wants = Wants { state: true, ..Wants::default() };
        self
    }

    /// Observes the model's state as well.
    #[doc(hidden)]
    pub fn with_state(mut self) -> Self {
        self.wants.state = true;
        self
    }

    /// Observes each asset's price in place of the level.
    #[doc(hidden)]
    pub fn of_prices(self) -> Self {
        self.without_levels().with_prices()
    }

    /// Observes only the level, unless the schedule already observes the level or its log.
    pub(crate) fn for_the_level(mut self) -> Self {
        if !self.wants.levels && !self.wants.log_levels {
            self.wants = Wants { levels: true, ..Wants::default() };
        }
        self
    }

    /// Adds payment times, which need a discount factor but no grid point. Their discounts come after
    /// those of the dates and the maturity. The maturity is extended to the last payment if need be.
    #[doc(hidden)]
    pub fn paying_on(self, payments: Vec<f64>) -> Self {
        let maturity = payments.last().map_or(self.maturity, |last| last.max(self.maturity));
        Self { payments, maturity, ..self }
    }

    #[doc(hidden)]
    pub fn watching(mut self, extremes: [bool; 2]) -> Self {
        self.extremes = extremes;
        self.wants.state |= self.sees_extremes();
        self
    }

    #[doc(hidden)]
    pub fn sees_extremes(&self) -> bool {
        self.extremes != [false; 2]
    }

    /// Whether both schedules watch the same extremes between the same dates, and so can share paths.
    #[doc(hidden)]
    pub fn watches_like(&self, other: &Self) -> bool {
        self.extremes == other.extremes && (!self.sees_extremes() || self.dates == other.dates)
    }

    /// Whether every payment falls on a schedule date. A stochastic discount factor is known only on those dates.
    #[doc(hidden)]
    pub fn pays_on_its_dates(&self) -> bool {
        self.payments.is_empty() && self.dates.last() == Some(&self.final_payment())
    }

    /// Whether anything is taken as a Brownian bridge between steps.
    pub(crate) fn is_bridged(&self) -> bool {
        self.monitoring == Monitoring::Bridge || self.sees_extremes()
    }

    /// The time of each discount.
    #[doc(hidden)]
    pub fn discount_times(&self, grid: &Grid) -> Vec<f64> {
        [self.times_on(grid), &[self.final_payment()], &self.payments].concat()
    }

    /// Marks the dates as approximating continuous time from `opening` on, as an American's do.
    pub(crate) fn nominal_from(self, opening: f64) -> Self {
        Self { stands_for_continuous_exercise: true, opening, ..self }
    }

    /// The dates.
    pub fn dates(&self) -> &[f64] {
        &self.dates
    }

    /// The maturity.
    pub fn maturity(&self) -> f64 {
        self.maturity
    }

    #[doc(hidden)]
    pub fn underlying(&self) -> &Underlying {
        &self.underlying
    }

    #[doc(hidden)]
    pub fn monitoring(&self) -> Monitoring {
        self.monitoring
    }

    #[doc(hidden)]
    pub fn stands_for_continuous_exercise(&self) -> bool {
        self.stands_for_continuous_exercise
    }

    #[doc(hidden)]
    pub fn opening(&self) -> f64 {
        self.opening
    }

    #[doc(hidden)]
    pub fn has_draws(&self) -> bool {
        self.has_draws
    }

    #[doc(hidden)]
    pub fn sees_prices(&self) -> bool {
        self.wants.prices
    }

    /// A grid of at least this many steps, through the dates and the model's breakpoints.
    #[doc(hidden)]
    pub fn grid(&self, model: &Dynamics, steps: usize) -> Result<Grid> {
        self.coarse_grid(model, steps, 1)
    }

    /// A grid that has at least `steps` steps once each of its steps is cut into `parts`.
    #[doc(hidden)]
    pub fn coarse_grid(&self, model: &Dynamics, steps: usize, parts: usize) -> Result<Grid> {
        let (steps, mut anchors) = (steps.div_ceil(parts), model.breakpoints());
        let (maturity, longest_step) = (self.maturity, self.maturity / steps as f64);
        let mut waypoints = model.waypoints(Spacing { maturity, longest_step, parts });
        if parts > 1 {
            // A waypoint very close to a date or a breakpoint would add `parts` steps for nothing.
            let fixed = || anchors.iter().chain(&self.dates);
            waypoints.retain(|time| {
                fixed().all(|other| (other - time).abs() > 0.02 * time.min(longest_step))
            });
        }
        anchors.extend(waypoints);
        if self.is_bridged() {
            anchors.extend(model.knots());
        }
        if self.monitoring == Monitoring::EveryStep {
            // Theta extrapolates from the first two steps, which must be under today's parameters.
            let first = model.knots().into_iter().fold(f64::INFINITY, f64::min);
            if first < 2.0 * self.maturity / steps as f64 {
                anchors.extend([0.5 * first, first]);
            }
        }
        anchors.retain(|time| self.dates.last().is_some_and(|last| time < last));
        anchors.extend(&self.dates);
        Grid::new(anchors, self.maturity, steps)
    }

    /// A bound on how many normals a step takes.
    #[doc(hidden)]
    pub fn most_normals_per_step(&self, model: &Dynamics) -> usize {
        let of_extremes = if self.sees_extremes() { 2 } else { 0 };
        (1 + of_extremes) * model.assets()
            + model.hidden_rows()
            + 2 * model.counted_jumps().len()
            + 2
    }

    /// The times that are observed on a grid.
    #[doc(hidden)]
    pub fn times_on<'a>(&'a self, grid: &'a Grid) -> &'a [f64] {
        match (self.monitoring, self.dates.last()) {
            (Monitoring::OnDates, _) | (_, None) => &self.dates,
            (_, Some(&last)) => &grid.times()[..=grid.position(last)],
        }
    }

    /// The union of two schedules, whose grid serves both.
    #[doc(hidden)]
    pub fn joined(mut self, other: &Self) -> Self {
        self.dates.extend(&other.dates);
        self.dates.sort_by(f64::total_cmp);
        self.dates.dedup();
        (self.maturity, self.monitoring) =
            (self.maturity.max(other.maturity), self.monitoring.max(other.monitoring));
        self.has_draws |= other.has_draws;
        self
    }

    fn sees_assets(&self) -> bool {
        let Wants { levels, log_levels, prices, state, .. } = self.wants;
        levels || log_levels || prices || state
    }

    /// A warning for each term that may be in the wrong unit.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let horizon = if self.sees_assets() { EQUITY_HORIZON } else { RATE_HORIZON };
        horizon
            .warning("maturity", self.maturity)
            .into_iter()
            .chain(self.late_payment.and_then(|payment| late_warning(payment, self.maturity)))
            .chain(self.underlying.warning())
            .collect()
    }

    /// Whether all that is observed is known today.
    #[doc(hidden)]
    pub fn is_certain(&self, model: &Dynamics) -> bool {
        let sees_only_known_discounts = !self.sees_assets() && !model.has_random_rate();
        sees_only_known_discounts
            || model.is_deterministic()
            || self.dates.iter().all(|&date| date == 0.0)
    }

    /// Whether the bridges watch the minimum of a best-of or the maximum of a worst-of. Such extremes occur
    /// at the kink where the leading asset changes, so a single bridge has an error of order sqrt(step).
    #[doc(hidden)]
    pub fn bridges_over_kinks(&self, model: &Dynamics) -> bool {
        let kinked = if self.watches_falls { Combination::Max } else { Combination::Min };
        self.monitoring == Monitoring::Bridge
            && model.assets() > 1
            && self.underlying.combination == kinked
    }

    /// The number of steps that makes the error from monitoring between steps negligible.
    #[doc(hidden)]
    pub fn steps_wanted(&self, model: &Dynamics) -> f64 {
        let is_lognormal = self.underlying.is_positive()
            && Composite::new(&self.underlying, model.spots()).as_product().is_some();
        match self.monitoring {
            Monitoring::OnDates if !self.sees_extremes() => 1.0,
            // Extremes are sampled independently from their marginal laws, which is right only for a single one.
            Monitoring::OnDates if model.assets() == 1 && self.extremes != [true; 2] => {
                model.bridge_steps_wanted(self.maturity)
            }
            Monitoring::OnDates => model.bridge_steps_wanted(self.maturity).max(256.0),
            // At 128 steps the trapezoid rule's error is about 1e-5 of the price.
            Monitoring::EveryStep => 128.0,
            Monitoring::Bridge if self.bridges_over_kinks(model) && model.assets() <= 100 => {
                1_024.0
            }
            Monitoring::Bridge if is_lognormal => model.bridge_steps_wanted(self.maturity),
            Monitoring::Bridge => model.bridge_steps_wanted(self.maturity).max(256.0),
        }
    }

    /// Checks the schedule, and that the model can supply it.
    #[doc(hidden)]
    pub fn check(&self, model: &Dynamics) -> Result<()> {
        check::time("product.maturity", self.maturity)?;
        // A product may add today, its maturity and more to the dates that it was given.
        check::count("method.steps", self.dates.len() as u64, 0, check::MAX_STEPS as u64)?;
        check::increasing("product.dates", &self.dates)?;
        if self.dates.last().is_some_and(|&last| last > self.maturity) {
            return Err(Error::invalid("product.maturity", "must not be before the last date"));
        }
        if model.has_random_rate() && !self.wants.path_discounts {
            let reason =
                "this product needs a rate that is not random; under cir, price a zero_coupon_bond";
            return Err(Error::invalid("product.type", reason));
        }
        self.underlying.check(model.assets())
    }
}

/// A settlement lag of `2` would otherwise pass for a payment in two years.
fn late_warning(payment: f64, maturity: f64) -> Option<String> {
    (payment - maturity >= 1.0).then(|| {
        format!(
            "payment is {} years from today, a year or more after the maturity; if a lag in days was meant, give a date",
            check::show(payment)
        )
    })
}
