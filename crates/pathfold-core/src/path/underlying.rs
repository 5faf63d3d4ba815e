//! The underlying: the single level, made from the assets' prices, that an option is written on.

use pathfold_input::Fields;
use pathfold_kernels::math::{exp, ln, max, min, select};
use serde::Serialize;

use crate::model::Layout;
use crate::process::Coordinate;
use crate::{Error, Result, Row, check, each_path, keywords};

keywords! {
    #[derive(Default)]
    pub enum Combination {
        #[default]
        Basket = "basket",
        Geometric = "geometric",
        Max = "max",
        Min = "min",
    }
}

impl Combination {
    /// Whether the level is a max or a min of several assets, so that the leading asset can change.
    pub fn is_rainbow(self, assets: usize) -> bool {
        assets > 1 && matches!(self, Self::Max | Self::Min)
    }
}

/// How the assets' prices make the **level** that an option is written on. The default is their
/// mean, which for one asset is its price.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Underlying {
    #[serde(rename = "underlying")]
    pub(crate) combination: Combination,
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<Vec<f64>>,
}

impl Underlying {
    /// The sum of the weights times the prices. The weights are 1/n unless set.
    pub fn basket() -> Self {
        Self::default()
    }

    /// The first of two prices less the second.
    pub fn spread() -> Self {
        Self::basket().weights([1.0, -1.0])
    }

    /// The product of the prices to the powers of the weights, which are 1/n unless set.
    pub fn geometric() -> Self {
        Self { combination: Combination::Geometric, weights: None }
    }

    /// The largest price, each times its weight, which is 1 unless set.
    pub fn max() -> Self {
        Self { combination: Combination::Max, weights: None }
    }

    /// The smallest price, each times its weight, which is 1 unless set.
    pub fn min() -> Self {
        Self { combination: Combination::Min, weights: None }
    }

    /// Sets a weight for each asset.
    pub fn weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    #[doc(hidden)]
    pub fn combination(&self) -> Combination {
        self.combination
    }

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            combination: fields.or_default("underlying")?,
            weights: fields.optional("weights")?,
        })
    }

    #[doc(hidden)]
    pub fn check(&self, assets: usize) -> Result<()> {
        let Some(weights) = &self.weights else { return Ok(()) };
        if weights.len() != assets {
            let reason =
                format!("must have one for each of the {assets} assets, got {}", weights.len());
            return Err(Error::invalid("product.weights", reason));
        }
        weights.iter().try_for_each(|&weight| check::amount("product.weights", weight))
    }

    /// Checks the weights, and gives the level at these prices.
    #[doc(hidden)]
    pub fn level(&self, spots: &[f64]) -> Result<f64> {
        self.check(spots.len())?;
        Ok(Composite::new(self, spots).today())
    }

    /// A warning if a past level is 0 or less although the underlying is always positive.
    pub(crate) fn past_level_warning(&self, field: &str, levels: &[f64]) -> Option<String> {
        let level = levels.iter().find(|&&level| level <= 0.0).filter(|_| self.is_positive())?;
        let level = check::show(*level);
        Some(format!(
            "{field} has {level}, which counts as a real level; if it stands for a gap in the feed, mend it"
        ))
    }

    /// A warning if the weights of a mean look like percentages.
    pub(crate) fn warning(&self) -> Option<String> {
        let weights = self.weights.as_ref().filter(|weights| weights.len() > 1)?;
        let is_mean = matches!(self.combination, Combination::Basket | Combination::Geometric);
        (is_mean && (weights.iter().sum::<f64>() - 100.0).abs() < 0.5).then(|| {
            "weights add up to 100; if percentages were meant, divide them by 100".to_owned()
        })
    }

    pub(crate) fn has_short_side(&self) -> bool {
        self.weights.iter().flatten().any(|&weight| weight < 0.0)
    }

    /// Whether the level is above 0 whenever the prices are.
    pub(crate) fn is_positive(&self) -> bool {
        let Some(weights) = &self.weights else { return true };
        match self.combination {
            Combination::Geometric => true,
            Combination::Basket => {
                weights.iter().all(|&w| w >= 0.0) && weights.iter().any(|&w| w > 0.0)
            }
            Combination::Max | Combination::Min => weights.iter().all(|&w| w > 0.0),
        }
    }
}

/// An underlying, bound to a model's assets. Its value is the level.
#[derive(Debug, Clone, PartialEq)]
pub struct Composite {
    pub combination: Combination,
    pub weights: Vec<f64>,
    today: f64,
    /// ln(`today`), or minus infinity if that is not positive.
    log_today: f64,
    /// Whether the level is a constant times a product of powers of the prices.
    is_product: bool,
}

impl Composite {
    pub fn new(underlying: &Underlying, spots: &[f64]) -> Self {
        let combination = underlying.combination;
        let usual =
            if combination.is_rainbow(spots.len()) { 1.0 } else { 1.0 / spots.len() as f64 };
        let weights = underlying.weights.clone().unwrap_or_else(|| vec![usual; spots.len()]);
        let terms = weights.iter().zip(spots).map(|(weight, spot)| weight * spot);
        let today = match combination {
            Combination::Basket => weights
                .iter()
                .zip(spots)
                .fold(0.0, |sum, (weight, spot)| spot.mul_add(*weight, sum)),
            Combination::Geometric => product_of_powers(spots, &weights),
            Combination::Max => terms.fold(f64::NEG_INFINITY, f64::max),
            Combination::Min => terms.fold(f64::INFINITY, f64::min),
        };
        Self {
            combination,
            weights,
            today,
            log_today: libm::log(today.max(0.0)),
            is_product: spots.len() == 1 || combination == Combination::Geometric,
        }
    }

    pub fn today(&self) -> f64 {
        self.today
    }

    /// Whether [`fill`](Self::fill) and [`fill_log`](Self::fill_log) read their `prices`.
    pub fn needs_prices(&self) -> bool {
        !self.is_product
    }

    /// Today's level and the powers, if the level is a product of powers of the prices.
    pub fn as_product(&self) -> Option<(f64, &[f64])> {
        let powers =
            if self.combination == Combination::Geometric { &self.weights[..] } else { &[1.0] };
        self.is_product.then_some((self.today, powers))
    }

    /// Today's level, if the level is a positive multiple of the only price.
    pub fn as_one_price(&self) -> Option<f64> {
        self.as_product()
            .filter(|&(today, powers)| today > 0.0 && powers == [1.0])
            .map(|(today, _)| today)
    }

    pub fn fill(&self, layout: &Layout, state: &[Row], prices: &[Row], out: &mut Row) {
        let terms = self.weights.iter().copied().zip(prices);
        match (self.as_product(), self.combination) {
            (Some((today, powers)), Combination::Geometric) => {
                fill_log_return(0.0, powers, layout, state, out);
                each_path!(|p| out[p] = today * exp(out[p]));
            }
            (Some(_), _) => layout.price(state, 0, [self.weights[0], 0.0], out),
            (None, Combination::Max) => {
                out.fill(f64::NEG_INFINITY);
                terms.for_each(|(weight, price)| {
                    each_path!(|p| out[p] = max(weight * price[p], out[p]))
                });
            }
            (None, Combination::Min) => {
                out.fill(f64::INFINITY);
                terms.for_each(|(weight, price)| {
                    each_path!(|p| out[p] = min(weight * price[p], out[p]))
                });
            }
            (None, _) => out.set_weighted_sum(terms),
        }
    }

    /// The level's derivative with respect to each price. If prices tie for a max or a min, the first gets it all.
    pub fn fill_gradient(&self, prices: &[Row], level: &Row, out: &mut [Row]) {
        let mut is_unclaimed = Row::splat(1.0);
        for ((&weight, price), slope) in self.weights.iter().zip(prices).zip(out) {
            match self.combination {
                Combination::Geometric => each_path!(
                    |p| slope[p] = select(price[p] > 0.0, weight * level[p] / price[p], 0.0)
                ),
                Combination::Max | Combination::Min if prices.len() > 1 => each_path!(|p| {
                    let lead = select(weight * price[p] == level[p], is_unclaimed[p], 0.0);
                    (slope[p], is_unclaimed[p]) = (lead * weight, is_unclaimed[p] - lead)
                }),
                _ => slope.fill(weight),
            }
        }
    }

    /// The derivative of today's level with respect to each spot.
    pub fn gradient_today(&self, spots: &[f64]) -> Vec<f64> {
        let (prices, mut slopes) = (
            Vec::from_iter(spots.iter().map(|&spot| Row::splat(spot))),
            pathfold_kernels::row::rows(spots.len()),
        );
        self.fill_gradient(&prices, &Row::splat(self.today), &mut slopes);
        slopes.iter().map(|row| row[0]).collect()
    }

    /// The logarithm of the level. A level below 0 counts as 0.
    pub fn fill_log(&self, layout: &Layout, state: &[Row], prices: &[Row], out: &mut Row) {
        if let Some((_, powers)) = self.as_product() {
            return fill_log_return(self.log_today, powers, layout, state, out);
        }
        self.fill(layout, state, prices, out);
        each_path!(|p| out[p] = ln(max(out[p], 0.0)));
    }
}

fn fill_log_return(offset: f64, powers: &[f64], layout: &Layout, state: &[Row], out: &mut Row) {
    if layout.coordinates.iter().all(|&each| each == Coordinate::LogReturn) {
        let terms = powers.iter().copied().zip(state).filter(|&(power, _)| power != 0.0);
        return out.sum_onto(offset, terms);
    }
    out.fill(offset);
    powers
        .iter()
        .enumerate()
        .for_each(|(asset, &power)| layout.add_log_return(state, asset, power, out));
}

/// The product of price^power, taken relative to the first price so that the geometric mean of equal prices is exact.
fn product_of_powers(prices: &[f64], powers: &[f64]) -> f64 {
    let relative: f64 =
        prices.iter().zip(powers).map(|(price, power)| power * libm::log(price / prices[0])).sum();
    let total: f64 = powers.iter().sum();
    let total = if (total - 1.0).abs() < 1e-13 { 1.0 } else { total };
    libm::pow(prices[0], total) * libm::exp(relative)
}
