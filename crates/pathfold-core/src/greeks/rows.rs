//! Which row holds which Greek.

use pathfold_kernels::row::take;

use super::Greek;
use crate::Row;
use crate::model::{Dynamics, Parameter};

/// The row layout of the requested Greeks, in the order of [`Greek`]. A matrix has rows for its lower triangle only.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GreekRows {
    pub assets: usize,
    counts: [usize; Self::ALL.len()],
}

/// A claim's rows of the six usual Greeks. Those not asked for are empty.
pub struct Outputs<'a> {
    pub delta: &'a mut [Row],
    pub gamma: &'a mut [Row],
    pub vega: &'a mut [Row],
    pub rho: &'a mut [Row],
    /// Theta, and then maturity theta.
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
    pub const ALL: [Greek; 17] = {
        use Greek::*;
        [
            Delta,
            Gamma,
            Vega,
            Rho,
            Theta,
            MaturityTheta,
            RhoByPoint,
            ByYield,
            ByV0,
            ByKappa,
            ByTheta,
            ByXi,
            ByRho,
            ByCorrelation,
            ByTerm,
            VegaByQuote,
            VegaByExpiry,
        ]
    };

    /// The layout for a job with `terms` numbers in its script's terms, and `quotes` quotes in its vol surfaces.
    pub fn new(greeks: &[Greek], model: &Dynamics, [terms, quotes]: [usize; 2]) -> Self {
        let assets = model.assets();
        let size = |greek| match greek {
            _ if !greeks.contains(&greek) => 0,
            Greek::Gamma => assets * (assets + 1) / 2,
            Greek::Rho | Greek::Theta | Greek::MaturityTheta => 1,
            Greek::RhoByPoint => model.rate_points(),
            Greek::ByCorrelation => assets * (assets - 1) / 2,
            Greek::ByTerm => terms,
            Greek::VegaByQuote => quotes,
            Greek::VegaByExpiry if quotes > 0 => model.quoted_expiries().count(),
            Greek::VegaByExpiry => 0,
            _ => assets,
        };
        Self { assets, counts: Self::ALL.map(size) }
    }

    pub fn only(self, is_kept: impl Fn(Greek) -> bool) -> Self {
        Self {
            counts: Self::ALL.map(|greek| if is_kept(greek) { self.count_of(greek) } else { 0 }),
            ..self
        }
    }

    pub fn has(&self, greek: Greek) -> bool {
        self.count_of(greek) > 0
    }

    pub fn count_of(&self, greek: Greek) -> usize {
        self.counts[greek as usize]
    }

    pub fn count(&self) -> usize {
        self.counts.iter().sum()
    }

    pub fn range(&self, greek: Greek) -> std::ops::Range<usize> {
        let first = self.counts[..greek as usize].iter().sum();
        first..first + self.count_of(greek)
    }

    /// The pairs of assets that gamma's rows are for, if it is asked for.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.assets)
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .take(self.count_of(Greek::Gamma))
    }

    /// The pairs of assets that the correlation Greek's rows are for, if it is asked for.
    pub(super) fn distinct_pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.assets)
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .take(self.count_of(Greek::ByCorrelation))
    }

    /// For each row but those by term or by quote: its Greek, the parameter to differentiate by, and
    /// for gamma the second parameter.
    pub(super) fn derivatives(self) -> impl Iterator<Item = (Greek, Parameter, Option<Parameter>)> {
        let of = move |greek: Greek| {
            let each = |parameter: &dyn Fn(usize) -> Parameter| {
                Vec::from_iter(
                    (0..self.count_of(greek)).map(|index| (greek, parameter(index), None)),
                )
            };
            let own = |name| each(&|asset| Parameter::Own(name, asset));
            match greek {
                Greek::Delta => each(&Parameter::Spot),
                Greek::Gamma => self
                    .pairs()
                    .map(|(i, j)| (greek, Parameter::Spot(i), Some(Parameter::Spot(j))))
                    .collect(),
                Greek::Vega => each(&Parameter::Vol),
                Greek::Rho => each(&|_| Parameter::Rate),
                Greek::Theta => each(&|_| Parameter::Today),
                Greek::MaturityTheta => each(&|_| Parameter::Maturity),
                Greek::RhoByPoint => each(&Parameter::RatePoint),
                Greek::ByYield => each(&Parameter::Yield),
                Greek::ByV0 => own("v0"),
                Greek::ByKappa => own("kappa"),
                Greek::ByTheta => own("theta"),
                Greek::ByXi => own("xi"),
                Greek::ByRho => own("rho"),
                Greek::ByCorrelation => self
                    .distinct_pairs()
                    .map(|(i, j)| (greek, Parameter::Correlation(i, j), None))
                    .collect(),
                Greek::VegaByExpiry => each(&Parameter::Expiry),
                Greek::ByTerm | Greek::VegaByQuote => Vec::new(),
            }
        };
        Self::ALL.into_iter().flat_map(of)
    }

    pub(super) fn split<'a>(&self, mut rows: &'a mut [Row]) -> Outputs<'a> {
        let [delta, gamma, vega, rho, theta, maturity_theta, ..] =
            self.counts.map(|count| take(&mut rows, count));
        Outputs { delta, gamma, vega, rho, thetas: [theta, maturity_theta] }
    }
}
