//! Finding the level that a script is written on, and whether it is a simple function of that.
//!
//! This tells the engine which underlying a script depends on, and lets a script that is a plain option use
//! every method that the built-in option has.

use std::collections::BTreeMap;

use pathfold_core::contract::{AveragePayoff, Party, PayoffShape, Right, Vanilla};
use pathfold_core::path::{Combination, Underlying};

use super::graph::{Effect, Graph, Level, Value};
use super::operation::{Binary, Observable, Operation};

/// The most nodes to visit when expanding a choice's amount. A running total would otherwise take quadratic time.
const MOST_TERMS_OF_A_CHOICE: usize = 4_096;

/// A constant, plus a weight times one level on each of some dates.
pub struct LevelSum {
    pub level: Level,
    pub weights: BTreeMap<usize, f64>,
    pub constant: f64,
}

impl Level {
    pub fn underlying(&self) -> Underlying {
        let underlying = match self.combination {
            _ if self.weights == [1.0] => return Underlying::default(),
            Combination::Max => Underlying::max(),
            Combination::Min => Underlying::min(),
            _ => Underlying::basket(),
        };
        underlying.weights(&self.weights[..])
    }
}

impl Graph {
    /// Records `result` as a level, if its `items` are a positive multiple of each asset's price on its date.
    pub fn note_reduction(&mut self, items: &[Value], result: Value) {
        let Some(node) = result.node().filter(|_| items.len() == self.assets && self.assets > 1)
        else {
            return;
        };
        let combination = match self.nodes[node].operation {
            Operation::Binary(Binary::Min, ..) => Combination::Min,
            Operation::Binary(Binary::Max, ..) => Combination::Max,
            _ => Combination::Basket,
        };
        let weight = |(asset, &item): (usize, &Value)| {
            let (weight, price) = self.without_factor(item);
            let is_own_price = self.operation(price)? == Operation::Input(Observable::Price(asset))
                && self.date_of(price.node()?) == self.date_of(node);
            (is_own_price && weight > 0.0).then_some(weight)
        };
        if let Some(weights) = items.iter().enumerate().map(weight).collect() {
            self.levels.insert(node, Level { combination, weights });
        }
    }

    /// Splits a value into a finite constant factor and the remaining value.
    fn without_factor(&self, mut value: Value) -> (f64, Value) {
        let mut factor = 1.0;
        loop {
            (factor, value) = match self.operation(value).filter(|_| self.facts(value).is_finite) {
                Some(
                    Operation::Binary(Binary::Multiply, Value::Known(k), x)
                    | Operation::Binary(Binary::Multiply, x, Value::Known(k)),
                ) => (factor * k, x),
                Some(Operation::Binary(Binary::Divide, x, Value::Known(k))) => (factor / k, x),
                _ => return (factor, value),
            };
        }
    }

    /// Expands a weighted sum of values into a constant plus weights on nodes that are not themselves sums.
    /// `None` if that takes more than `most_nodes` nodes.
    pub fn expand(
        &self,
        terms: &[(f64, Value)],
        most_nodes: usize,
    ) -> Option<(f64, BTreeMap<usize, f64>)> {
        let (mut constant, mut pending, mut leaves) = (0.0, BTreeMap::new(), BTreeMap::new());
        let mut take = |pending: &mut BTreeMap<usize, f64>, weight: f64, value| match self
            .without_factor(value)
        {
            (factor, Value::Known(number)) => constant += weight * factor * number,
            (factor, Value::Node(node)) => *pending.entry(node).or_default() += weight * factor,
        };
        terms.iter().for_each(|&(weight, value)| take(&mut pending, weight, value));
        // The last node first, so that each has its whole weight before it is passed on.
        for _ in 0..most_nodes {
            let Some((node, weight)) = pending.pop_last() else { break };
            match self.nodes[node].operation {
                Operation::Binary(operation @ (Binary::Add | Binary::Subtract), x, y) => {
                    take(&mut pending, weight, x);
                    take(&mut pending, if operation == Binary::Add { weight } else { -weight }, y);
                }
                _ => drop(leaves.insert(node, weight)),
            }
        }
        leaves.retain(|_, weight| *weight != 0.0);
        pending.is_empty().then_some((constant, leaves))
    }

    /// The weighted sum of values as a sum over one level's dates, if it is one.
    pub fn level_sum(&self, terms: &[(f64, Value)], most_nodes: usize) -> Option<LevelSum> {
        let (constant, leaves) = self.expand(terms, most_nodes)?;
        let mut by_date: BTreeMap<usize, (Combination, Vec<f64>)> = BTreeMap::new();
        for (node, weight) in leaves {
            let (combination, weights) = by_date
                .entry(self.date_of(node))
                .or_insert((Combination::Basket, vec![0.0; self.assets]));
            match (self.nodes[node].operation, self.levels.get(&node)) {
                (Operation::Input(Observable::Price(asset)), _)
                    if *combination == Combination::Basket =>
                {
                    weights[asset] += weight
                }
                (_, Some(level)) if weights.iter().all(|&weight| weight == 0.0) => {
                    (*combination, *weights) =
                        (level.combination, level.weights.iter().map(|own| own * weight).collect());
                }
                _ => return None,
            }
        }
        // The level is the last date's, signed so that its largest weight is positive. Every other date must
        // have a multiple of it.
        let (combination, last) = by_date.values().next_back()?;
        let lead = (0..self.assets).max_by(|&i, &j| last[i].abs().total_cmp(&last[j].abs()))?;
        let size = last.iter().map(|weight| weight.abs()).sum::<f64>().copysign(last[lead]);
        let level = Level {
            combination: *combination,
            weights: last.iter().map(|weight| weight / size).collect(),
        };
        let multiple = |(&date, (combination, weights)): (&usize, &(Combination, Vec<f64>))| {
            let multiple = weights[lead] / level.weights[lead];
            let is_close = |(weight, own): (&f64, &f64)| {
                (weight - multiple * own).abs() <= 1e-13 * multiple.abs()
            };
            (*combination == level.combination && weights.iter().zip(&level.weights).all(is_close))
                .then_some((date, multiple))
        };
        let weights = by_date.iter().map(multiple).collect::<Option<_>>()?;
        constant.is_finite().then_some(LevelSum { level, weights, constant })
    }

    /// Whether `amount` is an affine function of the level on `date`, which makes the level redundant as a regressor.
    pub fn is_level_of(&self, amount: Value, date: usize) -> bool {
        self.level_sum(&[(1.0, amount)], MOST_TERMS_OF_A_CHOICE)
            .is_some_and(|sum| sum.weights.keys().eq([&date]))
    }

    /// Whether `amount` is an affine function of `node`, which makes the node redundant as a regressor.
    pub fn is_only_memory_of(&self, amount: Value, node: usize) -> bool {
        let factored = self.without_factor(Value::Node(node)).1;
        let is_it = |value| self.without_factor(value).1 == factored;
        match self.operation(self.without_factor(amount).1) {
            Some(Operation::Binary(Binary::Add | Binary::Subtract, x, y))
                if x.node().is_none() || y.node().is_none() =>
            {
                is_it(x) || is_it(y)
            }
            _ => is_it(amount),
        }
    }

    fn payments(&self) -> impl Iterator<Item = (Value, Value, f64)> {
        self.stages.iter().flat_map(|stage| &stage.effects).filter_map(
            |&(_, effect)| match effect {
                Effect::Pay { mask, amount, time, .. } => {
                    Some((mask, amount, self.payment_times[time]))
                }
                Effect::Stop { .. } => None,
            },
        )
    }

    /// The script as a call, a put or a digital on an average, if it is exactly that.
    pub fn as_average(&self) -> Option<(Level, AveragePayoff)> {
        let mut payments = self.payments();
        let ((mask, amount, paid), None) = (payments.next()?, payments.next()) else { return None };
        if self.offers().next().is_some() || paid < *self.dates.last()? {
            return None;
        }
        let (factor, inner) = self.without_factor(amount);
        let (sum, profile) = match (self.operation(mask), self.operation(inner), amount) {
            (None, Some(Operation::Binary(Binary::Max, x, y)), _)
                if factor > 0.0 && (x == Value::ZERO || y == Value::ZERO) =>
            {
                (self.level_sum(&[(factor, x), (factor, y)], usize::MAX)?, PayoffShape::Ramp)
            }
            (
                Some(Operation::Binary(Binary::Less | Binary::AtMost, x, y)),
                _,
                Value::Known(cash),
            ) if self.dates.len() == 1 && self.dates[0] > 0.0 => {
                (self.level_sum(&[(-1.0, x), (1.0, y)], usize::MAX)?, PayoffShape::Step(cash))
            }
            _ => return None,
        };
        // A digital is the same at any scale, and the engine takes its one weight to be 1.
        let total: f64 = sum.weights.values().sum();
        let scale = if profile == PayoffShape::Ramp { 1.0f64.copysign(total) } else { total };
        let weights = (0..self.dates.len())
            .map(|date| sum.weights.get(&date).map_or(0.0, |weight| weight / scale))
            .collect();
        let (strike, sign) = (-sum.constant / scale, scale.signum());
        Some((
            sum.level,
            AveragePayoff {
                offset: 0.0,
                weights,
                is_log: false,
                strike,
                sign,
                profile,
                is_exact: true,
            },
        ))
    }

    /// The script as a Bermudan call or put and its dates, if it is exactly that.
    pub fn as_bermudan(&self) -> Option<(Vanilla, Vec<f64>)> {
        self.payments().next().is_none().then_some(())?;
        let (mut dates, mut terms) = (Vec::new(), None);
        for (_, date, offer) in self.offers() {
            let sum = self
                .level_sum(&[(1.0, offer.amount)], MOST_TERMS_OF_A_CHOICE)
                .filter(|sum| sum.weights.len() == 1)?;
            let own = (sum.level, *sum.weights.get(&date)?, sum.constant);
            (offer.choice.party == Party::Holder
                && offer.mask == Value::ONE
                && *terms.get_or_insert(own.clone()) == own)
                .then_some(())?;
            dates.push(self.dates[date]);
        }
        let (level, slope, constant) = terms?;
        let level = Level {
            weights: level.weights.iter().map(|weight| weight * slope.abs()).collect(),
            ..level
        };
        let right = if slope > 0.0 { Right::Call } else { Right::Put };
        Some((
            Vanilla {
                right,
                strike: -right.sign() * constant,
                maturity: *dates.last()?,
                payment: None,
                underlying: level.underlying(),
            },
            dates,
        ))
    }
}
