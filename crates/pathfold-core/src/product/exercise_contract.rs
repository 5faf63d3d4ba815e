//! A call or a put with early exercise, as a contract.

use std::sync::Arc;

use pathfold_kernels::arithmetic::Operand;
use pathfold_kernels::math::{exp, fill_black, max, min, select};

use crate::contract::tape::{Recorded, TapedPath};
use crate::contract::{
    ANY_TIME_WEIGHTS, AssetVariables, BasisTerms, Choice, Choices, Contract, Event, EventRows,
    ForwardLaw, HedgePeriod, Hedging, Intrinsic, OfferShape, Party, Terms, Vanilla, Variable,
};
use crate::path::{Combination, Observations, Schedule};
use crate::{Row, each_path};

/// The k in the hedge's delta, logistic(k * intrinsic / deviation). The value approximates the normal
/// CDF for somewhat less time than is left to maturity, as suits an option that may be exercised early.
const DELTA_STEEPNESS: f64 = 2.0;

/// A Bermudan or American option: one event for today, then an exercise decision on each later date.
///
/// The first regression variable is the intrinsic value, negative out of the money. Then come the
/// model's hidden rows, such as a variance, and the [`AssetVariables`].
pub struct ExerciseContract {
    option: Vanilla,
    schedule: Schedule,
    events: Vec<Event>,
    offer: OfferShape,
    assets: AssetVariables,
    is_exercisable_today: bool,
    coarse: Option<Arc<dyn Contract>>,
    warnings: Vec<String>,
}

impl ExerciseContract {
    /// `dates` must not be empty.
    pub fn new(option: &Vanilla, mut dates: Vec<f64>, assets: usize, hidden: usize) -> Self {
        let is_exercisable_today = dates[0] == 0.0;
        dates.insert(0, 0.0);
        dates.dedup();
        let choice = Choice { party: Party::Holder, clause: 0 };
        let event = |date| Event { date, pays: false, choice: (date > 0).then_some(choice) };
        let events = (0..dates.len()).map(event).collect();

        let needs_prices = assets > 1 && option.underlying.combination() != Combination::Geometric;
        let schedule = option.schedule(dates).of_state();
        let schedule = if needs_prices { schedule.with_prices() } else { schedule };

        let assets = AssetVariables::new(&option.underlying, assets);
        let variable = |is_distance| move |basis_terms| Variable { basis_terms, is_distance };
        let mut variables = vec![variable(true)(BasisTerms::Major(1))];
        variables.extend(AssetVariables::of_hidden(hidden).map(variable(false)));
        variables.extend(assets.basis_terms().map(variable(assets.are_gaps())));
        // An exercise that is paid late is worth less than the intrinsic value, and needs its own row.
        let amount = if schedule.final_payment() > option.maturity { variables.len() } else { 0 };
        let offer = OfferShape {
            variables,
            amount,
            open: 0,
            is_unbounded: option.right.sign() > 0.0,
            level: None,
        };
        Self {
            option: option.clone(),
            schedule,
            events,
            offer,
            assets,
            is_exercisable_today,
            coarse: None,
            warnings: Vec::new(),
        }
    }

    pub fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    pub fn is_exercisable_today(&self) -> bool {
        self.is_exercisable_today
    }

    /// Makes the contract an American, priced by Richardson extrapolation with `coarse`, which has half the dates.
    pub fn into_american(self, coarse: Self, warning: Option<String>) -> Self {
        let opening = if self.is_exercisable_today { 0.0 } else { self.schedule.dates()[1] };
        Self {
            schedule: self.schedule.nominal_from(opening),
            coarse: Some(Arc::new(coarse)),
            warnings: Vec::from_iter(warning),
            ..self
        }
    }

    fn fill_variables(&self, date: usize, seen: &Observations, rows: &mut [Row]) {
        let Some((intrinsic, others)) = rows.split_first_mut() else { return };
        let (layout, composite, state) = (seen.layout(), seen.underlying(), seen.state(date));
        let (strike, sign) = (self.option.strike, self.option.right.sign());
        let (hidden, others) = others.split_at_mut(layout.hidden.len());
        AssetVariables::fill_hidden(seen, date, hidden);
        if layout.assets() == 1 && composite.combination != Combination::Geometric {
            // The commonest case takes one pass over the row.
            return layout.price(
                state,
                0,
                [sign * composite.weights[0], -sign * strike],
                intrinsic,
            );
        }
        self.assets.fill(seen, date, intrinsic, others);
        each_path!(|p| intrinsic[p] = (intrinsic[p] - strike) * sign);
    }
}

impl Contract for ExerciseContract {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn run(&self, date: usize, seen: &Observations, rows: EventRows) {
        let count = self.offer.variables.len().min(rows.offer.len());
        let (variables, rest) = rows.offer.split_at_mut(count);
        self.fill_variables(date, seen, variables);
        if let Some(amount) = rest.first_mut().filter(|_| self.offer.amount > 0) {
            let is_late = self.schedule.dates()[date] == self.option.maturity;
            let delay = if is_late { seen.final_discount() / seen.discount(date) } else { 1.0 };
            amount.set_scaled(delay, &variables[0]);
        }
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        let weights = if self.coarse.is_some() { &ANY_TIME_WEIGHTS[..] } else { &[1.0] };
        let mut value = path.constant(0.0);
        for (strategy, &weight) in weights.iter().enumerate() {
            let mut waiting = path.constant(weight);
            for (date, &time) in path.times().iter().enumerate().skip(1) {
                let discount = if time == self.option.maturity {
                    path.final_discount()
                } else {
                    path.discount(date)
                };
                let paid =
                    (path.level(date) - self.option.strike) * self.option.right.sign() * discount;
                let stopping = waiting * path.is_taken(date, strategy, &[]);
                (value, waiting) = (value + stopping * paid, waiting - stopping);
            }
        }
        Some(value)
    }

    fn choices(&self) -> Option<&dyn Choices> {
        Some(self)
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        self.warnings.clone()
    }

    fn may_jump(&self) -> bool {
        false
    }
}

impl Choices for ExerciseContract {
    fn offer(&self) -> &OfferShape {
        &self.offer
    }

    fn show(&self, event: usize, seen: &Observations, _: &[Operand], offer: &mut [Row]) {
        self.run(
            event,
            seen,
            EventRows { state: &mut [], scratch: &mut [], paid: &mut Row::splat(0.0), offer },
        );
    }

    fn terms(&self) -> Terms {
        Terms::Option(self.option.clone())
    }

    /// Caps the standard deviation at max(level, strike) for a positive level. At a high vol the
    /// true one comes from a far tail, which does not affect the exercise decision.
    fn widest_deviation(&self, level_today: f64) -> f64 {
        let is_positive = self.option.strike > 0.0 && !self.option.underlying.has_short_side();
        if is_positive { level_today.max(self.option.strike) } else { f64::INFINITY }
    }

    fn intrinsic(&self, spots: &[f64]) -> Option<Intrinsic> {
        self.is_exercisable_today.then(|| Intrinsic::new(&self.option, spots))
    }

    fn coarse(&self) -> Option<&Arc<dyn Contract>> {
        self.coarse.as_ref()
    }

    fn hedging(&self) -> Option<&dyn Hedging> {
        Some(self)
    }
}

impl Hedging for ExerciseContract {
    fn european(&self, laws: &[ForwardLaw], offer: &[Row], out: &mut Row) {
        let (intrinsic, strike, sign) = (&offer[0], self.option.strike, self.option.right.sign());
        let fill = |out: &mut Row, &ForwardLaw { weight, growth, deviation, dividends }| {
            let (growth, shifted) = (weight * growth, weight * (strike + dividends));
            fill_black(out, |p| {
                [growth * max(intrinsic[p].mul_add(sign, strike), 0.0), shifted, deviation, sign]
            });
        };
        fill(out, &laws[0]);
        for law in &laws[1..] {
            let mut value = Row::ZERO;
            fill(&mut value, law);
            out.add_scaled(1.0, &value);
        }
    }

    fn mean_shift(&self, growth: f64) -> f64 {
        self.option.right.sign() * self.option.strike * (growth - 1.0)
    }

    fn delta_gain(&self, period: HedgePeriod, out: &mut Row) {
        let (intrinsic, strike, sign) =
            (&period.offer[0], self.option.strike, self.option.right.sign());
        let steepness = DELTA_STEEPNESS / period.deviation;
        let is_rainbow = self.assets.are_gaps();
        // `share` is the level's sensitivity to the asset, per unit weight. For a max or a min it
        // is a softmax over the assets near the lead.
        let (mut share, mut total) = (Row::splat(1.0), Row::splat(f64::from(!is_rainbow)));
        out.fill(0.0);
        for (asset, (&weight, growth)) in
            period.composite.weights.iter().zip(period.growths).enumerate()
        {
            let [price, next] = period.prices.map(|prices| &prices[asset]);
            if is_rainbow {
                each_path!(|p| {
                    share[p] =
                        exp(-steepness
                            * (intrinsic[p].mul_add(sign, strike) - weight * price[p]).abs());
                    total[p] += share[p]
                });
            } else if period.composite.combination == Combination::Geometric {
                each_path!(|p| share[p] =
                    select(price[p] > 0.0, intrinsic[p].mul_add(sign, strike) / price[p], 0.0));
            }
            if let Some(growth) = growth {
                let shrink = 1.0 / growth;
                each_path!(|p| out[p] += weight * share[p] * next[p].mul_add(shrink, -price[p]));
            }
        }
        let size = sign * period.discount;
        each_path!(|p| out[p] *= size / (total[p] + exp(min(-steepness * intrinsic[p], 700.0))));
    }
}
