//! The Greeks as a result.

use std::collections::BTreeMap;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Greek, GreekRows};
use crate::contract::Intrinsic;
use crate::market::Surface;
use crate::stats::Estimate;

/// The sensitivities that were asked for. The others are empty.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Greeks {
    /// Delta for each asset.
    pub delta: Vec<Estimate>,
    /// The symmetric matrix of gammas and cross gammas, by asset.
    pub gamma: Vec<Vec<Estimate>>,
    /// Vega for each asset.
    pub vega: Vec<Estimate>,
    /// See [`Greek::Rho`].
    pub rho: Option<Estimate>,
    /// See [`Greek::Theta`].
    pub theta: Option<Estimate>,
    /// See [`Greek::MaturityTheta`].
    pub maturity_theta: Option<Estimate>,
    /// Rho for each point of the rate's curve.
    pub rho_by_point: Vec<Estimate>,
    /// The derivative by each asset's dividend yield. The five Heston Greeks below are also by asset.
    pub by_yield: Vec<Estimate>,
    /// See [`Greek::ByV0`].
    pub by_v0: Vec<Estimate>,
    /// See [`Greek::ByKappa`].
    pub by_kappa: Vec<Estimate>,
    /// See [`Greek::ByTheta`].
    pub by_theta: Vec<Estimate>,
    /// See [`Greek::ByXi`].
    pub by_xi: Vec<Estimate>,
    /// See [`Greek::ByRho`].
    pub by_rho: Vec<Estimate>,
    /// The derivatives by the correlations: a symmetric matrix with 0 on its diagonal. Entry (i, j)
    /// moves the correlations at (i, j) and (j, i) together.
    pub by_correlation: Vec<Vec<Estimate>>,
    /// The derivatives by each number of a script's terms, keyed by name. A term that cannot be bumped,
    /// such as a count, is left out.
    pub by_term: BTreeMap<String, Vec<Estimate>>,
    /// Vega for each quoted vol, by asset, expiry and strike, as in the surface. `None` where there is no quote.
    pub vega_by_quote: Vec<Vec<Vec<Option<Estimate>>>>,
    /// Vega for each expiry's quotes together, by asset and expiry. `None` where an expiry has no quote.
    pub vega_by_expiry: Vec<Vec<Option<Estimate>>>,
}

impl Greeks {
    /// Builds the Greeks from their rows' estimates. `terms` names each `by_term` row, or is `None` to leave it out.
    #[doc(hidden)]
    pub fn read(
        rows: GreekRows,
        estimates: &[Estimate],
        terms: &[Option<String>],
        surfaces: &[Surface],
    ) -> Self {
        // Adding 0 turns -0 into 0.
        let of = |greek| {
            Vec::from_iter(
                estimates[rows.range(greek)]
                    .iter()
                    .map(|each| Estimate { value: each.value + 0.0, ..*each }),
            )
        };
        let matrix = |greek, skipped: usize| {
            let (lower, size) = (of(greek), if rows.has(greek) { rows.assets } else { 0 });
            let entry = |high: usize, low: usize| {
                if high < low + skipped {
                    Estimate::default()
                } else {
                    lower[(high - skipped) * (high - skipped + 1) / 2 + low]
                }
            };
            (0..size).map(|i| (0..size).map(|j| entry(i.max(j), i.min(j))).collect()).collect()
        };
        let mut by_term = BTreeMap::<String, Vec<Estimate>>::new();
        for (name, estimate) in terms.iter().zip(of(Greek::ByTerm)) {
            name.iter().for_each(|name| by_term.entry(name.clone()).or_default().push(estimate));
        }
        let mut by_quote = of(Greek::VegaByQuote).into_iter();
        let quoted = surfaces.iter().filter(|_| rows.has(Greek::VegaByQuote));
        let mut by_expiry = of(Greek::VegaByExpiry).into_iter();
        let with_expiries = surfaces.iter().filter(|_| rows.has(Greek::VegaByExpiry));
        Self {
            vega_by_expiry: with_expiries
                .map(|surface| surface.arrange_by_expiry(&mut by_expiry))
                .collect(),
            delta: of(Greek::Delta),
            gamma: matrix(Greek::Gamma, 0),
            vega: of(Greek::Vega),
            rho: of(Greek::Rho).pop(),
            theta: of(Greek::Theta).pop(),
            maturity_theta: of(Greek::MaturityTheta).pop(),
            rho_by_point: of(Greek::RhoByPoint),
            by_yield: of(Greek::ByYield),
            by_v0: of(Greek::ByV0),
            by_kappa: of(Greek::ByKappa),
            by_theta: of(Greek::ByTheta),
            by_xi: of(Greek::ByXi),
            by_rho: of(Greek::ByRho),
            by_correlation: matrix(Greek::ByCorrelation, 1),
            by_term,
            vega_by_quote: quoted.map(|surface| surface.arrange(&mut by_quote)).collect(),
        }
    }

    /// Whether no Greek was asked for.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Sets delta and gamma to those of an option that is exercised today.
    #[doc(hidden)]
    pub fn set_to(&mut self, intrinsic: &Intrinsic) {
        let exact = |value: f64| Estimate::new(value + 0.0, 0.0);
        self.delta
            .iter_mut()
            .zip(intrinsic.deltas())
            .for_each(|(delta, slope)| *delta = exact(slope));
        for (i, row) in self.gamma.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, gamma)| *gamma = exact(intrinsic.gamma(i, j)));
        }
    }

    /// A Greek in the shape that the job format gives it, if it was asked for.
    fn nested(&self, greek: Greek) -> Option<Nested<'_>> {
        let matrix =
            |rows: &[Vec<Estimate>]| Nested::briefly(rows.iter().map(|row| Nested::of(row)));
        let with_gaps = |list: &[Option<Estimate>]| {
            Nested::List(list.iter().copied().map(Nested::One).collect())
        };
        let surface = |rows: &Vec<Vec<Option<Estimate>>>| {
            Nested::List(rows.iter().map(|row| with_gaps(row)).collect())
        };
        let nested = match greek {
            Greek::Delta => Nested::of(&self.delta),
            Greek::Gamma => matrix(&self.gamma),
            Greek::Vega => Nested::of(&self.vega),
            Greek::Rho => Nested::of(self.rho.as_slice()),
            Greek::Theta => Nested::of(self.theta.as_slice()),
            Greek::MaturityTheta => Nested::of(self.maturity_theta.as_slice()),
            Greek::RhoByPoint => Nested::of(&self.rho_by_point),
            Greek::ByYield => Nested::of(&self.by_yield),
            Greek::ByV0 => Nested::of(&self.by_v0),
            Greek::ByKappa => Nested::of(&self.by_kappa),
            Greek::ByTheta => Nested::of(&self.by_theta),
            Greek::ByXi => Nested::of(&self.by_xi),
            Greek::ByRho => Nested::of(&self.by_rho),
            Greek::ByCorrelation => matrix(&self.by_correlation),
            Greek::ByTerm => Nested::Named(
                self.by_term.iter().map(|(name, list)| (name.as_str(), Nested::of(list))).collect(),
            ),
            Greek::VegaByQuote => Nested::briefly(self.vega_by_quote.iter().map(surface)),
            Greek::VegaByExpiry => {
                Nested::briefly(self.vega_by_expiry.iter().map(|list| with_gaps(list)))
            }
        };
        nested.any(|_| true).then_some(nested)
    }
}

/// Each Greek is a value, a standard error and any bias, all three of one shape.
impl Serialize for Greeks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (greek, nested) in
            GreekRows::ALL.into_iter().filter_map(|greek| Some((greek, self.nested(greek)?)))
        {
            map.serialize_entry(
                &greek,
                &Written {
                    value: Part(&nested, |estimate| estimate.value),
                    std_error: Part(&nested, |estimate| estimate.std_error),
                    bias: nested
                        .any(|estimate| estimate.bias > 0.0)
                        .then_some(Part(&nested, |estimate| estimate.bias)),
                },
            )?;
        }
        map.end()
    }
}

#[derive(serde::Serialize)]
struct Written<'a> {
    value: Part<'a>,
    std_error: Part<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bias: Option<Part<'a>>,
}

enum Nested<'a> {
    One(Option<Estimate>),
    List(Vec<Self>),
    Named(Vec<(&'a str, Self)>),
}

impl Nested<'_> {
    fn of(estimates: &[Estimate]) -> Self {
        Self::briefly(estimates.iter().map(|&estimate| Self::One(Some(estimate))))
    }

    /// A list of the items, or the item alone if there is only one.
    fn briefly(items: impl Iterator<Item = Self>) -> Self {
        <[Self; 1]>::try_from(Vec::from_iter(items)).map_or_else(Self::List, |[only]| only)
    }

    fn any(&self, holds: fn(&Estimate) -> bool) -> bool {
        match self {
            Self::One(estimate) => estimate.as_ref().is_some_and(holds),
            Self::List(items) => items.iter().any(|item| item.any(holds)),
            Self::Named(items) => items.iter().any(|(_, item)| item.any(holds)),
        }
    }
}

/// Serializes one field of each estimate: its value, standard error or bias.
struct Part<'a>(&'a Nested<'a>, fn(&Estimate) -> f64);

impl Serialize for Part<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Self(nested, part) = self;
        match nested {
            Nested::One(estimate) => estimate.as_ref().map(part).serialize(serializer),
            Nested::List(items) => {
                serializer.collect_seq(items.iter().map(|item| Part(item, part)))
            }
            Nested::Named(items) => {
                serializer.collect_map(items.iter().map(|(name, item)| (name, Part(item, part))))
            }
        }
    }
}
