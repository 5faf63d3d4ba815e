//! The engine's view of a model. The engine queries properties, and never which model it has.

use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;
use pathfold_kernels::linalg::{Eigen, times_transpose};

use super::market_stepper::MarketStepper;
use super::{LognormalLaw, Stepper, Sticky};
use crate::Precision;
use crate::market::units::late_curve_warning;
use crate::market::{Asset, Curve, Dividend, Market};
use crate::process::{
    Discretization, FittedSurface, Fitter, Grid, Horizon, Jumps, Lognormal, NormalLaw, Process,
    Scheme, Spacing,
};
use crate::{Error, Result};

/// A market and its processes, which have been checked.
#[derive(Clone)]
pub struct Dynamics {
    pub market: Market,
    /// A process for each asset, or one shared by all.
    pub(super) processes: Vec<Arc<dyn Process>>,
    /// The precision of the model's paths. A bumped model keeps it.
    pub precision: Precision,
    /// What a bump of a spot does to its quotes.
    pub sticky: Sticky,
}

impl Dynamics {
    pub fn new(market: Market, processes: Vec<Arc<dyn Process>>) -> Result<Self> {
        let dynamics =
            Self { market, processes, precision: Precision::Double, sticky: Sticky::Strike };
        dynamics.check().map(|()| dynamics)
    }

    pub fn with_one_process(market: Market, process: impl Process + 'static) -> Result<Self> {
        Self::with_processes(market, [process])
    }

    pub fn with_processes<P: Process + 'static>(
        market: Market,
        processes: impl IntoIterator<Item = P>,
    ) -> Result<Self> {
        Self::new(market, processes.into_iter().map(|process| Arc::new(process) as _).collect())
    }

    pub(super) fn check(&self) -> Result<()> {
        self.market.check()?;
        (0..self.assets())
            .try_for_each(|asset| self.process(asset).check_spot(self.spots()[asset]))?;
        self.processes.iter().try_for_each(|process| process.check())
    }

    pub fn spots(&self) -> &[f64] {
        &self.market.spots
    }

    pub fn assets(&self) -> usize {
        self.spots().len()
    }

    pub fn asset(&self, asset: usize) -> Asset<'_> {
        self.market.asset(asset).with_vol(self.process(asset).deterministic_vol())
    }

    pub(super) fn process(&self, asset: usize) -> &Arc<dyn Process> {
        &self.processes[asset % self.processes.len()]
    }

    /// Each process, with the spot of the first asset that follows it.
    fn each_process(&self) -> impl Iterator<Item = (&dyn Process, f64)> {
        self.processes.iter().map(|process| &**process).zip(self.spots().iter().copied())
    }

    /// The mean of the assets' [`Process::typical_vol`].
    pub fn typical_vol(&self) -> f64 {
        let vols = self.each_process().map(|(process, spot)| process.typical_vol(spot));
        vols.sum::<f64>() / self.processes.len() as f64
    }

    /// The vol parameter that an asset's vega is taken with respect to.
    pub fn vega_vol(&self, asset: usize) -> f64 {
        self.process(asset).vega_vol(self.spots()[asset])
    }

    /// See [`Process::vol_until`].
    pub fn vol_until(&self, asset: usize, time: f64) -> f64 {
        self.process(asset).vol_until(self.spots()[asset], time)
    }

    /// Whether every path is the same.
    pub fn is_deterministic(&self) -> bool {
        self.each_process().all(|(process, spot)| process.is_deterministic(spot))
    }

    pub fn has_jumps(&self) -> bool {
        self.processes.iter().any(|process| process.has_jumps())
    }

    /// The probability of at least one jump by `time`, at the assets' lowest positive jump intensity. 0 if there is none.
    pub fn jump_chance(&self, time: f64) -> f64 {
        let intensities = self.processes.iter().map(|process| process.jump_intensity());
        let least = intensities.filter(|&intensity| intensity > 0.0).reduce(f64::min);
        least.map_or(0.0, |intensity| -libm::expm1(-intensity * time))
    }

    /// The jumps of each asset that draws their count and size from two dedicated factors.
    pub fn counted_jumps(&self) -> Vec<Jumps> {
        (0..self.assets())
            .filter_map(|asset| self.process(asset).counted_jumps(self.asset(asset)))
            .collect()
    }

    /// The model with each asset fitted to its quotes, if it has any. A model must be fitted before it is stepped.
    pub fn fitted(&self, fitter: &Fitter) -> Result<Self> {
        if self.processes.iter().all(|process| process.fitting().is_none()) {
            return Ok(self.clone());
        }
        let fit = |&asset: &usize| match self.process(asset).fitting() {
            Some(fitting) => fitting.fitted(self.asset(asset), fitter),
            None => Ok(self.process(asset).clone()),
        };
        let processes = fitter.map(&Vec::from_iter(0..self.assets()), fit)?;
        Ok(Self { market: self.market.clone(), processes, ..*self })
    }

    /// The local vol surface of each asset that has been fitted.
    pub fn fitted_surfaces(&self) -> Vec<FittedSurface> {
        self.processes.iter().filter_map(|process| process.fitting()?.surface()).collect()
    }

    /// Whether any vol depends on the price, so that bumping a spot does more than scale the paths.
    pub fn has_local_vol(&self) -> bool {
        self.processes.iter().any(|process| process.is_local())
    }

    pub fn has_random_rate(&self) -> bool {
        self.market.rate.is_none()
    }

    /// Whether every asset is lognormal with a deterministic vol, so that paths are smooth in all parameters.
    pub fn has_deterministic_vols(&self) -> bool {
        self.known_vols().count() == self.processes.len()
    }

    fn known_vols(&self) -> impl Iterator<Item = &Curve> {
        self.processes.iter().filter_map(|process| process.deterministic_vol())
    }

    /// Whether log-returns over any period have the market's instantaneous correlation. They need
    /// not if the assets' vols have different term structures.
    pub(crate) fn has_steady_correlation(&self) -> bool {
        self.processes.len() == 1 || self.known_vols().all(|vol| vol.knots().is_empty())
    }

    /// The number of state variables besides the prices that affect the future, such as Heston's variance.
    pub fn hidden_rows(&self) -> usize {
        (0..self.assets()).map(|asset| self.process(asset).hidden_rows()).sum()
    }

    /// The law of the prices, if under this scheme they are exactly and jointly lognormal.
    pub fn lognormal_law(&self, scheme: Scheme) -> Option<LognormalLaw<'_>> {
        self.law_between_dividends(scheme).filter(|_| self.market.dividends.is_empty())
    }

    /// As [`lognormal_law`](Self::lognormal_law), but valid only over periods with no cash dividend.
    pub fn law_between_dividends(&self, scheme: Scheme) -> Option<LognormalLaw<'_>> {
        (scheme == Scheme::Exact).then_some(())?;
        let vols = (0..self.assets()).map(|asset| self.process(asset).deterministic_vol());
        Some(LognormalLaw { model: self, vols: vols.collect::<Option<_>>()? })
    }

    /// The law of Σ power × log-return over the assets from `start` to `end`, if it is a mixture of
    /// a few normals that does not depend on the state.
    pub fn log_return_mixture(
        &self,
        scheme: Scheme,
        powers: &[f64],
        start: f64,
        end: f64,
    ) -> Option<Vec<NormalLaw>> {
        if let Some(law) = self.lognormal_law(scheme) {
            let (mean, variance) = law.of_log_return(powers, start, end).ok()?;
            return Some(vec![NormalLaw { chance: 1.0, mean, variance }]);
        }
        let (&[power], []) = (powers, &self.market.dividends[..]) else { return None };
        (self.asset(0).drift_per_vol == 0.0).then_some(())?;
        let mut laws = self.process(0).log_return_mixture(self.asset(0), start, end)?;
        for law in &mut laws {
            (law.mean, law.variance) = (power * law.mean, power * power * law.variance);
        }
        Some(laws)
    }

    /// See [`Process::characteristic_exponent`]. Only for a single asset with no quanto drift or cash dividends.
    pub fn characteristic_exponent(&self, time: f64, frequency: f64) -> Option<Complex64> {
        let is_plain = self.assets() == 1
            && self.asset(0).drift_per_vol == 0.0
            && self.market.dividends.is_empty();
        self.process(0).characteristic_exponent(time, frequency).filter(|_| is_plain)
    }

    /// A rotation of the prices' normals whose columns are the assets' principal components.
    pub fn principal_factors(&self) -> Option<Array2<f64>> {
        let root = self.market.correlation_root().ok()?;
        let mut loadings = root.to_matrix(self.assets()).reversed_axes();
        for (asset, mut column) in loadings.columns_mut().into_iter().enumerate() {
            column *= self.vega_vol(asset);
        }
        Some(Eigen::of(&times_transpose(&loadings))?.vectors)
    }

    /// The `wanted` scheme, if the model supports it, or the default if none is wanted. A process
    /// with an exact scheme is compatible with any scheme of another process.
    pub fn resolve_scheme(&self, wanted: Option<Scheme>) -> Result<Scheme> {
        let lists = || self.processes.iter().map(|process| process.schemes());
        let suits_all =
            |scheme: &Scheme| lists().all(|list| list.contains(scheme) || list[0] == Scheme::Exact);
        let schemes = || lists().flatten().copied().filter(suits_all);
        schemes().find(|&scheme| wanted.is_none_or(|wanted| wanted == scheme)).ok_or_else(|| {
            let names = BTreeSet::from_iter(schemes().map(|scheme| scheme.to_string()));
            let reason =
                format!("this model does not have it; use {}", Vec::from_iter(names).join(" or "));
            Error::invalid("method.scheme", reason)
        })
    }

    /// How many steps keep a scheme's bias under 0.2% of the price of an option near the money.
    pub fn steps_wanted(&self, scheme: Scheme, maturity: f64) -> f64 {
        let horizon =
            Horizon { maturity, vol: self.typical_vol(), carry: self.market.largest_carry() };
        self.each_process()
            .map(|(process, spot)| process.steps_wanted(own_scheme(process, scheme), spot, horizon))
            .fold(0.0, f64::max)
            * self.roughness(maturity)
    }

    /// The scheme's weak order p: its bias is O(dt^p). Infinite if every process is stepped exactly.
    pub fn weak_order(&self, scheme: Scheme) -> f64 {
        // Correlation between assets and quanto drifts freeze a stochastic vol over a step, which is first order.
        let most = if self.assets() == 1 && self.market.quanto.is_empty() { 2.0 } else { 1.0 };
        let stepped = self
            .each_process()
            .filter(|&(process, _)| own_scheme(process, scheme) != Scheme::Exact);
        stepped
            .map(|(process, _)| process.weak_order(scheme).min(most))
            .fold(f64::INFINITY, f64::min)
    }

    /// As [`steps_wanted`](Self::steps_wanted), for the bias of treating each step as a Brownian bridge.
    pub fn bridge_steps_wanted(&self, maturity: f64) -> f64 {
        self.processes
            .iter()
            .map(|process| process.bridge_steps_wanted(maturity))
            .fold(0.0, f64::max)
    }

    /// The times at which a step must end.
    pub fn breakpoints(&self) -> Vec<f64> {
        let mut times =
            Vec::from_iter(self.market.dividends.iter().flat_map(Dividend::breakpoints));
        times.extend(self.processes.iter().flat_map(|process| process.breakpoints()));
        if !self.has_steady_correlation() {
            times.extend(self.known_vols().flat_map(Curve::knots));
        }
        times
    }

    /// See [`Process::waypoints`].
    pub fn waypoints(&self, spacing: Spacing) -> Vec<f64> {
        let each = self.processes.iter().map(|process| process.waypoints(spacing));
        // Each local vol's waypoints follow its own expiries, so all are kept. Otherwise the longest list serves all.
        if self.has_local_vol() {
            each.flatten().collect()
        } else {
            each.max_by_key(Vec::len).unwrap_or_default()
        }
    }

    pub fn is_all_local_vol(&self) -> bool {
        self.processes.iter().all(|process| process.is_local())
    }

    /// The factor by which a ragged local vol multiplies the steps needed to `maturity`. It is 1 for a smooth vol.
    pub fn roughness(&self, maturity: f64) -> f64 {
        let surfaces = self.fitted_surfaces();
        surfaces.iter().map(|surface| surface.step_factor(maturity)).fold(1.0, f64::max)
    }

    /// Whether pathwise derivatives are heavy-tailed because nearby paths can diverge, as under a ragged local vol.
    pub fn has_heavy_tailed_derivatives(&self, maturity: f64) -> bool {
        self.roughness(maturity) > 1.0
            || self.processes.iter().any(|process| process.has_heavy_tailed_derivatives())
    }

    /// The times at which a rate, a yield or a deterministic vol changes. A Brownian bridge must not span one.
    pub fn knots(&self) -> Vec<f64> {
        self.market.carry().chain(self.known_vols()).flat_map(Curve::knots).copied().collect()
    }

    /// The warning for the first curve whose times may be in days or months.
    pub fn curve_warning(&self, maturity: f64) -> Option<String> {
        let rate = self.market.rate.iter().map(|curve| ("rate.times", curve));
        let yields =
            self.market.dividend_yield.curves().iter().map(|curve| ("dividend_yield.times", curve));
        let mut curves =
            rate.chain(yields).chain(self.known_vols().map(|curve| ("vol.times", curve)));
        curves.find_map(|(field, curve)| late_curve_warning(field, curve, maturity))
    }

    /// Prepares to step along the grid.
    pub fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        Ok(Box::new(self.market_stepper(scheme, grid)?))
    }

    pub(crate) fn market_stepper(&self, scheme: Scheme, grid: &Grid) -> Result<MarketStepper> {
        self.stepper_of(grid, |asset| self.discretize(asset, scheme, grid))
    }

    /// One asset's steps, without the market's correlation, cash dividends and quanto drift.
    pub(crate) fn discretize(
        &self,
        asset: usize,
        scheme: Scheme,
        grid: &Grid,
    ) -> Result<Box<dyn Discretization>> {
        let process = &**self.process(asset);
        process.discretize(self.asset(asset), own_scheme(process, scheme), grid)
    }

    /// A stepper that jumps to the grid's end and then steps backward by Brownian bridge, if the model allows that.
    pub fn backward_stepper(
        &self,
        scheme: Scheme,
        grid: &Grid,
    ) -> Option<Result<Box<dyn Stepper>>> {
        let law = self.lognormal_law(scheme).filter(|_| self.has_steady_correlation())?;
        let stepper = self.stepper_of(grid, |asset| {
            Ok(Box::new(Lognormal::backward(self.asset(asset), law.vols[asset], grid)))
        });
        Some(stepper.map(|stepper| Box::new(stepper) as _))
    }

    fn stepper_of(
        &self,
        grid: &Grid,
        discretize: impl Fn(usize) -> Result<Box<dyn Discretization>>,
    ) -> Result<MarketStepper> {
        let mut stepper = MarketStepper::new(&self.market, grid, self.precision)?;
        for asset in 0..self.assets() {
            let drift_per_vol = self.asset(asset).random_drift_per_vol();
            stepper.add_asset(discretize(asset)?, self.process(asset).hidden_rows(), drift_per_vol);
        }
        Ok(stepper)
    }

    /// The warnings of the first process that has any, followed by the market's.
    pub fn warnings(&self) -> Vec<String> {
        let mut by_process = self.each_process().map(|(process, spot)| process.warnings(spot));
        let first = by_process.find(|warnings| !warnings.is_empty());
        first.into_iter().flatten().chain(self.market.warnings()).collect()
    }

    /// Feeds `take` enough numbers for a hash to tell most models apart.
    pub fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        self.market.fingerprint(take);
        self.processes.iter().for_each(|process| process.fingerprint(take));
    }
}

fn own_scheme(process: &dyn Process, scheme: Scheme) -> Scheme {
    if process.schemes().contains(&scheme) { scheme } else { Scheme::Exact }
}
