//! Which row holds which Greek, and the Greeks as a result.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Greek;
use crate::Row;
use crate::contract::Intrinsic;
use crate::kernels::row::take;
use crate::model::Parameter;
use crate::stats::Estimate;

/// The rows for some Greeks: deltas, the lower triangle of gamma, vegas, rho and the thetas.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GreekRows {
    pub assets: usize,
    counts: [usize; 6],
}

/// A claim's rows of Greeks. Those not asked for are empty.
pub struct Outputs<'a> {
    pub delta: &'a mut [Row],
    pub gamma: &'a mut [Row],
    pub vega: &'a mut [Row],
    pub rho: &'a mut [Row],
    /// As today moves, and as the maturity does.
    pub thetas: [&'a mut [Row]; 2],
}

impl Outputs<'_> {
    /// The rows of the derivatives by anything but a spot.
    pub fn beyond_spots(&mut self) -> impl Iterator<Item = &mut Row> {
        let [theta, maturity_theta] = &mut self.thetas;
        self.vega.iter_mut().chain(&mut *self.rho).chain(&mut **theta).chain(&mut **maturity_theta)
    }
}

impl GreekRows {
    pub fn new(greeks: &[Greek], assets: usize) -> Self {
        let sizes = [
            (Greek::Delta, assets),
            (Greek::Gamma, assets * (assets + 1) / 2),
            (Greek::Vega, assets),
            (Greek::Rho, 1),
            (Greek::Theta, 1),
            (Greek::MaturityTheta, 1),
        ];
        Self {
            assets,
            counts: sizes.map(|(greek, size)| if greeks.contains(&greek) { size } else { 0 }),
        }
    }

    pub fn has(&self, greek: Greek) -> bool {
        self.counts[greek as usize] > 0
    }

    pub fn count(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The pairs of assets that gamma's rows are for, if it is asked for.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.assets)
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .take(self.counts[Greek::Gamma as usize])
    }

    /// For each row: its Greek, what that is a derivative by, and what by again if it is a second one.
    pub(super) fn derivatives(
        &self,
    ) -> impl Iterator<Item = (Greek, Parameter, Option<Parameter>)> {
        let each = |greek: Greek, parameter: fn(usize) -> Parameter| {
            (0..self.counts[greek as usize]).map(move |index| (greek, parameter(index), None))
        };
        each(Greek::Delta, Parameter::Spot)
            .chain(
                self.pairs()
                    .map(|(i, j)| (Greek::Gamma, Parameter::Spot(i), Some(Parameter::Spot(j)))),
            )
            .chain(each(Greek::Vega, Parameter::Vol))
            .chain(each(Greek::Rho, |_| Parameter::Rate))
            .chain(each(Greek::Theta, |_| Parameter::Today))
            .chain(each(Greek::MaturityTheta, |_| Parameter::Maturity))
    }

    pub(super) fn split<'a>(&self, mut rows: &'a mut [Row]) -> Outputs<'a> {
        let [delta, gamma, vega, rho, thetas @ ..] =
            self.counts.map(|count| take(&mut rows, count));
        Outputs { delta, gamma, vega, rho, thetas }
    }

    /// The result, from the estimates of the rows.
    pub fn read(&self, estimates: &[Estimate]) -> Greeks {
        // Adding 0 turns -0 into 0.
        let mut estimates =
            estimates.iter().map(|estimate| Estimate { value: estimate.value + 0.0, ..*estimate });
        let [delta, lower, vega, singles @ ..] =
            self.counts.map(|count| estimates.by_ref().take(count).collect::<Vec<Estimate>>());
        let entry = |i: usize, j: usize| lower[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let size = if lower.is_empty() { 0 } else { self.assets };
        let gamma = (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
        let [rho, theta, maturity_theta] = singles.map(|list| list.first().copied());
        Greeks { delta, gamma, vega, rho, theta, maturity_theta }
    }
}

/// The sensitivities that were asked for. The others are empty.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Greeks {
    /// One for each asset.
    pub delta: Vec<Estimate>,
    /// A symmetric matrix, by asset.
    pub gamma: Vec<Vec<Estimate>>,
    /// One for each asset.
    pub vega: Vec<Estimate>,
    /// See [`Greek::Rho`].
    pub rho: Option<Estimate>,
    /// See [`Greek::Theta`].
    pub theta: Option<Estimate>,
    /// See [`Greek::MaturityTheta`].
    pub maturity_theta: Option<Estimate>,
}

impl Greeks {
    /// Whether none was asked for.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Makes them those of an option that is exercised today.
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
        let singles =
            [&mut self.rho, &mut self.theta, &mut self.maturity_theta].into_iter().flatten();
        self.vega.iter_mut().chain(singles).for_each(|greek| *greek = exact(0.0));
    }
}

/// Each Greek is a value and a standard error: numbers for one asset, and otherwise lists.
impl Serialize for Greeks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let gamma = self.gamma.concat();
        for (greek, list) in [
            (Greek::Delta, &self.delta[..]),
            (Greek::Gamma, &gamma),
            (Greek::Vega, &self.vega),
            (Greek::Rho, self.rho.as_slice()),
            (Greek::Theta, self.theta.as_slice()),
            (Greek::MaturityTheta, self.maturity_theta.as_slice()),
        ] {
            match list {
                [] => {}
                [only] => map.serialize_entry(&greek, only)?,
                _ if greek == Greek::Gamma => {
                    let matrix =
                        |part| Vec::from_iter(self.gamma.iter().map(|row| parts(row, part)));
                    map.serialize_entry(&greek, &Many::new(list, matrix))?;
                }
                _ => map.serialize_entry(&greek, &Many::new(list, |part| parts(list, part)))?,
            }
        }
        map.end()
    }
}

/// One number of an estimate.
type Part = fn(&Estimate) -> f64;

fn parts(estimates: &[Estimate], part: Part) -> Vec<f64> {
    estimates.iter().map(part).collect()
}

/// Several estimates, with their like numbers together.
#[derive(serde::Serialize)]
struct Many<T> {
    value: T,
    std_error: T,
    #[serde(skip_serializing_if = "Option::is_none")]
    bias: Option<T>,
}

impl<T> Many<T> {
    fn new(all: &[Estimate], gather: impl Fn(Part) -> T) -> Self {
        Self {
            value: gather(|estimate| estimate.value),
            std_error: gather(|estimate| estimate.std_error),
            bias: all
                .iter()
                .any(|estimate| estimate.bias > 0.0)
                .then(|| gather(|estimate| estimate.bias)),
        }
    }
}
