//! What the engine asks of a model. It asks for properties, and never which model it has.

use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;
use pathfold_kernels::linalg::{Eigen, times_transpose};

use super::market_stepper::MarketStepper;
use super::{LognormalLaw, Stepper};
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
    /// One for each asset, or one for them all.
    pub(super) processes: Vec<Arc<dyn Process>>,
}

impl Dynamics {
    pub fn new(market: Market, processes: Vec<Arc<dyn Process>>) -> Result<Self> {
        let dynamics = Self { market, processes };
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
        self.market.asset(asset).with_vol(self.process(asset).known_vol())
    }

    pub(super) fn process(&self, asset: usize) -> &Arc<dyn Process> {
        &self.processes[asset % self.processes.len()]
    }

    /// Each process, with the spot of the first asset that follows it.
    fn each_process(&self) -> impl Iterator<Item = (&dyn Process, f64)> {
        self.processes.iter().map(|process| &**process).zip(self.spots().iter().copied())
    }

    /// The scale of a year's moves, on average over the assets.
    pub fn typical_vol(&self) -> f64 {
        let vols = self.each_process().map(|(process, spot)| process.typical_vol(spot));
        vols.sum::<f64>() / self.processes.len() as f64
    }

    /// The vol that an asset's vega is by.
    pub fn own_vol(&self, asset: usize) -> f64 {
        self.process(asset).own_vol(self.spots()[asset])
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

    /// The chance that the asset which jumps least often, of those that do, has jumped by a time.
    pub fn jump_chance(&self, time: f64) -> f64 {
        let intensities = self.processes.iter().map(|process| process.jump_intensity());
        let least = intensities.filter(|&intensity| intensity > 0.0).reduce(f64::min);
        least.map_or(0.0, |intensity| -libm::expm1(-intensity * time))
    }

    /// The jumps of each asset that has two factors for them alone.
    pub fn counted_jumps(&self) -> Vec<Jumps> {
        (0..self.assets())
            .filter_map(|asset| self.process(asset).counted_jumps(self.asset(asset)))
            .collect()
    }

    /// The model with each asset fitted to its quotes, if it has any. Only then can it be stepped.
    pub fn fitted(&self, fitter: &Fitter) -> Result<Self> {
        if self.processes.iter().all(|process| process.fitting().is_none()) {
            return Ok(self.clone());
        }
        let fit = |&asset: &usize| match self.process(asset).fitting() {
            Some(fitting) => fitting.fitted(self.asset(asset), fitter),
            None => Ok(self.process(asset).clone()),
        };
        let processes = fitter.map(&Vec::from_iter(0..self.assets()), fit)?;
        Ok(Self { market: self.market.clone(), processes })
    }

    /// One for each asset that has been fitted.
    pub fn fitted_surfaces(&self) -> Vec<FittedSurface> {
        self.processes.iter().filter_map(|process| process.fitting()?.surface()).collect()
    }

    /// Whether a vol is a function of the price, so that a move in a spot does more than scale the paths.
    pub fn has_local_vol(&self) -> bool {
        self.processes.iter().any(|process| process.is_local())
    }

    pub fn has_random_rate(&self) -> bool {
        self.market.rate.is_none()
    }

    /// Whether every vol is known today, so that paths move smoothly with all parameters.
    pub fn has_known_vols(&self) -> bool {
        self.known_vols().count() == self.processes.len()
    }

    fn known_vols(&self) -> impl Iterator<Item = &Curve> {
        self.processes.iter().filter_map(|process| process.known_vol())
    }

    /// Whether log-returns over every period have the market's correlation. They do not if the
    /// assets' vols change out of step.
    pub(crate) fn has_steady_correlation(&self) -> bool {
        self.processes.len() == 1 || self.known_vols().all(|vol| vol.knots().is_empty())
    }

    /// How many rows of state besides the prices say something about the future.
    pub fn hidden_rows(&self) -> usize {
        (0..self.assets()).map(|asset| self.process(asset).hidden_rows()).sum()
    }

    /// The law of the prices, if under this scheme they are exactly and jointly lognormal.
    pub fn lognormal_law(&self, scheme: Scheme) -> Option<LognormalLaw<'_>> {
        self.law_between_dividends(scheme).filter(|_| self.market.dividends.is_empty())
    }

    /// The same, for the periods that have no cash dividend.
    pub fn law_between_dividends(&self, scheme: Scheme) -> Option<LognormalLaw<'_>> {
        (scheme == Scheme::Exact).then_some(())?;
        let vols = (0..self.assets()).map(|asset| self.process(asset).known_vol());
        Some(LognormalLaw { model: self, vols: vols.collect::<Option<_>>()? })
    }

    /// The law, between two times and whatever the state, of the sum of the log-returns times
    /// `powers`, if it is a short mixture of normals.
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

    /// See [`Process::characteristic_exponent`]. It is for a lone asset with nothing else in its price.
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
            column *= self.own_vol(asset);
        }
        Some(Eigen::of(&times_transpose(&loadings))?.vectors)
    }

    /// The scheme asked for, if the model has it, or else the default. A process that can be
    /// stepped exactly goes along with any scheme that another has.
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

    /// The power of the step by which a scheme's bias falls. It is infinite if there is none.
    pub fn weak_order(&self, scheme: Scheme) -> f64 {
        // Correlations and quanto drifts hold a random vol still over a step.
        let most = if self.assets() == 1 && self.market.quanto.is_empty() { 2.0 } else { 1.0 };
        let stepped = self
            .each_process()
            .filter(|&(process, _)| own_scheme(process, scheme) != Scheme::Exact);
        stepped
            .map(|(process, _)| process.weak_order(scheme).min(most))
            .fold(f64::INFINITY, f64::min)
    }

    /// How many steps do the same for taking each asset as a Brownian bridge between them.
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
        // A surface's waypoints go with its own expiries. Otherwise the neediest asset's serve all.
        if self.has_local_vol() {
            each.flatten().collect()
        } else {
            each.max_by_key(Vec::len).unwrap_or_default()
        }
    }

    /// How many times more steps to a maturity a ragged local vol takes than a smooth one.
    pub fn roughness(&self, maturity: f64) -> f64 {
        let surfaces = self.fitted_surfaces();
        surfaces.iter().map(|surface| surface.step_factor(maturity)).fold(1.0, f64::max)
    }

    /// Whether paths that start close together can drift far apart, as under a ragged local vol.
    pub fn has_wild_slopes(&self, maturity: f64) -> bool {
        self.roughness(maturity) > 1.0
            || self.processes.iter().any(|process| process.has_wild_slopes())
    }

    /// The times at which a parameter changes. A bridge must not span one.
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
        self.stepper_of(grid, |asset| {
            let process = &**self.process(asset);
            process.discretize(self.asset(asset), own_scheme(process, scheme), grid)
        })
    }

    /// If the model can do it, prepares to leap to the grid's end and then step back along it.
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
        let mut stepper = MarketStepper::new(&self.market, grid)?;
        for asset in 0..self.assets() {
            let drift_per_vol = self.asset(asset).random_drift_per_vol();
            stepper.add_asset(discretize(asset)?, self.process(asset).hidden_rows(), drift_per_vol);
        }
        Ok(stepper)
    }

    /// What a user should know about how the model was taken. Of the assets, the first speaks for all.
    pub fn warnings(&self) -> Vec<String> {
        let mut by_process = self.each_process().map(|(process, spot)| process.warnings(spot));
        let first = by_process.find(|warnings| !warnings.is_empty());
        first.into_iter().flatten().chain(self.market.warnings()).collect()
    }

    /// Passes on enough numbers to tell most models apart by their hash.
    pub fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        self.market.fingerprint(take);
        self.processes.iter().for_each(|process| process.fingerprint(take));
    }
}

fn own_scheme(process: &dyn Process, scheme: Scheme) -> Scheme {
    if process.schemes().contains(&scheme) { scheme } else { Scheme::Exact }
}
