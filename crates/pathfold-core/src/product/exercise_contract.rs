//! A call or a put with early exercise, as a contract.

use std::iter::repeat_n;
use std::sync::Arc;

use crate::contract::{
    Choice, Choices, Contract, Emphasis, Event, EventRows, ForwardLaw, HedgePeriod, Hedging,
    Intrinsic, OfferShape, Party, Terms, Vanilla, Variable,
};
use crate::kernels::math::{black, exp, max, min, select};
use crate::path::{Combination, Observations, Schedule};
use crate::{Row, each_path};

const MOST_RUNNERS_UP: usize = 4;
/// Beyond this many assets, no one of them says enough to be worth a regressor. Stored policies
/// depend on it, as on all that decides the variables.
const MOST_REGRESSED_ASSETS: usize = 64;
/// Makes the logistic function follow the normal distribution function, for an option that has
/// somewhat less time left than its maturity, as one that is exercised early does.
const DELTA_STEEPNESS: f64 = 2.0;

/// It has an event for today, and then a choice on each date.
///
/// The first variable is the intrinsic value, negative out of the money. Then come the model's
/// hidden rows, such as a variance. A basket adds each price. A max or a min adds how far behind the
/// leader the next few prices are in order, and how far behind it each asset is.
pub struct ExerciseContract {
    option: Vanilla,
    schedule: Schedule,
    events: Vec<Event>,
    offer: OfferShape,
    runners_up: usize,
    is_exercisable_today: bool,
    coarse: Option<Arc<dyn Contract>>,
}

impl ExerciseContract {
    /// There must be a date.
    pub fn new(option: &Vanilla, mut dates: Vec<f64>, assets: usize, hidden: usize) -> Self {
        let is_exercisable_today = dates[0] == 0.0;
        dates.insert(0, 0.0);
        dates.dedup();
        let choice = Choice { party: Party::Holder, clause: 0 };
        let event = |date| Event { date, pays: false, choice: (date > 0).then_some(choice) };
        let events = (0..dates.len()).map(event).collect();

        let combination = option.underlying.combination();
        let runners_up =
            if combination.is_rainbow(assets) { MOST_RUNNERS_UP.min(assets - 1) } else { 0 };
        let is_level_enough = assets == 1 || combination == Combination::Geometric;
        let per_asset = if is_level_enough || assets > MOST_REGRESSED_ASSETS { 0 } else { assets };
        let offer = OfferShape {
            variables: variables(hidden, runners_up, per_asset),
            amount: 0,
            open: 0,
            is_unbounded: option.right.sign() > 0.0,
        };
        let schedule = option.schedule(dates).of_state();
        let schedule = if is_level_enough { schedule } else { schedule.with_prices() };
        Self {
            option: option.clone(),
            schedule,
            events,
            offer,
            runners_up,
            is_exercisable_today,
            coarse: None,
        }
    }

    pub fn is_exercisable_today(&self) -> bool {
        self.is_exercisable_today
    }

    /// Makes it an American, whose price is extrapolated from this and one with half the dates.
    pub fn standing_for_any_time(self, coarse: Self) -> Self {
        Self { schedule: self.schedule.nominal(true), coarse: Some(Arc::new(coarse)), ..self }
    }
}

fn variables(hidden: usize, runners_up: usize, per_asset: usize) -> Vec<Variable> {
    use Emphasis::{Major, Minor};
    let variable = |is_distance| move |emphasis| Variable { emphasis, is_distance };
    let mut variables = vec![variable(true)(Major(1))];
    variables.extend(
        repeat_n(if hidden == 1 { Major(1) } else { Minor(2) }, hidden).map(variable(false)),
    );
    let ranked = [Major(1), Major(2), Minor(2), Minor(2)].into_iter().take(runners_up);
    let each_asset = repeat_n(Minor(if per_asset <= 10 { 3 } else { 1 }), per_asset);
    variables.extend(ranked.chain(each_asset).map(variable(runners_up > 0)));
    variables
}

impl Contract for ExerciseContract {
    fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn run(&self, date: usize, seen: &Observations, rows: EventRows) {
        let Some((intrinsic, others)) = rows.offer.split_first_mut() else { return };
        let (layout, composite, state) = (seen.layout(), seen.underlying(), seen.state(date));
        let (strike, sign) = (self.option.strike, self.option.right.sign());
        let (hidden, others) = others.split_at_mut(layout.hidden.len());
        hidden
            .iter_mut()
            .zip(&layout.hidden)
            .for_each(|(row, &index)| row.clone_from(&state[index]));
        if layout.assets() == 1 && composite.combination != Combination::Geometric {
            // The commonest case takes one pass over the row.
            return layout.price(
                state,
                0,
                [sign * composite.weights[0], -sign * strike],
                intrinsic,
            );
        }
        let prices = if composite.needs_prices() { seen.prices(date) } else { &[] };
        let (ranked, per_asset) = others.split_at_mut(self.runners_up);
        composite.fill(layout, state, prices, intrinsic);
        if ranked.is_empty() {
            per_asset.clone_from_slice(&prices[..per_asset.len()]);
        } else {
            fill_gaps(intrinsic, &composite.weights, prices, ranked, per_asset);
        }
        each_path!(|p| intrinsic[p] = (intrinsic[p] - strike) * sign);
    }

    fn choices(&self) -> Option<&dyn Choices> {
        Some(self)
    }

    fn may_jump(&self) -> bool {
        false
    }
}

impl Choices for ExerciseContract {
    fn offer(&self) -> &OfferShape {
        &self.offer
    }

    fn terms(&self) -> Terms {
        Terms::Option(self.option.clone())
    }

    /// A high vol puts the deviation of a positive level in a far tail, where nothing is decided.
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
        out.fill(0.0);
        for &ForwardLaw { weight, growth, deviation } in laws {
            each_path!(|p| {
                let forward = growth * max(intrinsic[p].mul_add(sign, strike), 0.0);
                out[p] += weight * black(forward, strike, deviation, sign)
            });
        }
    }

    fn delta_gain(&self, period: HedgePeriod, out: &mut Row) {
        let (intrinsic, strike, sign) =
            (&period.offer[0], self.option.strike, self.option.right.sign());
        let steepness = DELTA_STEEPNESS / period.deviation;
        let is_rainbow = self.runners_up > 0;
        // An asset's share is its effect on the level. In a max or a min, those near the lead divide it.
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

/// Each asset's distance from the leader, and the smallest of them after the leader's own 0.
fn fill_gaps(
    leader: &Row,
    weights: &[f64],
    prices: &[Row],
    ranked: &mut [Row],
    per_asset: &mut [Row],
) {
    let (mut nearest, mut gap) = (Row::splat(f64::INFINITY), Row::ZERO);
    ranked.iter_mut().for_each(|row| row.fill(f64::INFINITY));
    for (asset, (&weight, price)) in weights.iter().zip(prices).enumerate() {
        each_path!(|p| gap[p] = (weight * price[p] - leader[p]).abs());
        if let Some(row) = per_asset.get_mut(asset) {
            row.clone_from(&gap);
        }
        for place in std::iter::once(&mut nearest).chain(&mut *ranked) {
            each_path!(|p| (place[p], gap[p]) = (min(gap[p], place[p]), max(gap[p], place[p])));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::row::rows;

    #[test]
    fn gaps_come_sorted_and_by_asset() {
        let prices = [4.0, 9.0, 1.0, 7.0].map(Row::splat);
        let (mut ranked, mut per_asset) = (rows(2), rows(4));
        fill_gaps(&Row::splat(9.0), &[1.0; 4], &prices, &mut ranked, &mut per_asset);
        assert_eq!(ranked, [2.0, 5.0].map(Row::splat));
        assert_eq!(per_asset, [5.0, 0.0, 8.0, 2.0].map(Row::splat));
    }
}
