//! Steps all the assets, whatever their processes, and applies correlation, cash dividends and quanto drifts.

mod reverse;

use std::ops::Range;

use pathfold_kernels::linalg::{dot, unit};
use pathfold_kernels::math::{exp, ln, max};
use pathfold_kernels::row::take;
pub use reverse::{Adjoints, StepTaken};

use super::{Layout, Scaling, Stepper};
use crate::Precision;
use crate::check::SAME_TIME;
use crate::market::{CorrelationRoot, Dividend, Market};
use crate::process::{Coordinate, Discretization, Grid, StepRows};
use crate::{Result, Row, each_path};

pub struct MarketStepper {
    layout: Layout,
    assets: Vec<AssetSteps>,
    root: CorrelationRoot,
    /// Each factor's weight in its asset's Brownian motion.
    loadings: Vec<f64>,
    /// The most scratch rows that any one asset needs.
    own_scratch_rows: usize,
    /// The cash dividends paid at the end of each step. Empty if none falls on the grid.
    dividends: Vec<Vec<Dividend>>,
    /// The grid, if any asset is a quanto.
    grid: Option<Grid>,
}

struct AssetSteps {
    steps: Box<dyn Discretization>,
    /// The asset's rows in a step's noise. `state` is its rows in the state, besides its price.
    factors: Range<usize>,
    state: Range<usize>,
    is_conditionally_lognormal: bool,
    /// The quanto adjustment to the log-return's drift, per unit of stochastic vol.
    drift_per_vol: f64,
}

impl MarketStepper {
    /// A stepper whose assets are yet to be added.
    pub fn new(market: &Market, grid: &Grid, precision: Precision) -> Result<Self> {
        let mut dividends = Vec::new();
        for dividend in &market.dividends {
            let position = grid.position(dividend.time * (1.0 - SAME_TIME));
            if position <= grid.steps() {
                dividends.resize(grid.steps(), Vec::new());
                dividends[position - 1].push(*dividend);
            }
        }
        let assets = market.spots.len();
        Ok(Self {
            layout: Layout {
                spots: market.spots.clone(),
                state_rows: assets,
                has_random_discount: market.rate.is_none(),
                precision,
                ..Layout::default()
            },
            assets: Vec::with_capacity(assets),
            root: market.correlation_root()?,
            loadings: Vec::with_capacity(assets),
            own_scratch_rows: 0,
            dividends,
            grid: (!market.quanto.is_empty()).then(|| grid.clone()),
        })
    }

    pub fn add_asset(
        &mut self,
        steps: Box<dyn Discretization>,
        hidden_rows: usize,
        drift_per_vol: f64,
    ) {
        let (needs, layout) = (steps.needs(), &mut self.layout);
        let factors = layout.factors()..layout.factors() + needs.factors.len();
        let state = layout.state_rows..layout.state_rows + needs.state_rows;
        layout.coordinates.push(needs.coordinate);
        layout.roles.extend(needs.factors.iter().map(|factor| factor.role));
        layout.hidden.extend(state.clone().take(hidden_rows));
        layout.hidden_assets.resize(layout.hidden.len(), self.assets.len());
        layout.state_rows = state.end;
        self.loadings.extend(needs.factors.iter().map(|factor| factor.loading));
        self.own_scratch_rows = self.own_scratch_rows.max(needs.scratch_rows);
        self.layout.scratch_rows = self.own_scratch_rows + self.correlating_rows();
        let is_conditionally_lognormal = needs.is_conditionally_lognormal;
        self.assets.push(AssetSteps {
            steps,
            factors,
            state,
            is_conditionally_lognormal,
            drift_per_vol,
        });
    }

    fn correlating_rows(&self) -> usize {
        match (&self.root, self.layout.assets(), self.layout.factors()) {
            (CorrelationRoot::Identity, ..) => 0,
            (_, assets, factors) if factors <= assets => assets,
            (_, assets, factors) => 2 * assets + factors,
        }
    }

    /// Correlates the prices' Brownian motions. Each asset's factors are shifted only along their loadings,
    /// so noise that is independent of its price, such as the rest of a variance's, stays independent.
    #[inline]
    fn correlate<'a>(&self, noise: &'a [Row], mut scratch: &'a mut [Row]) -> &'a [Row] {
        if scratch.is_empty() {
            return noise;
        }
        if scratch.len() <= self.assets.len() {
            return self.root.correlate(noise, scratch);
        }
        let (drawn, wanted) =
            (take(&mut scratch, self.assets.len()), take(&mut scratch, self.assets.len()));
        for (shock, AssetSteps { factors, .. }) in drawn.iter_mut().zip(&self.assets) {
            shock.set_weighted_sum(factors.clone().map(|f| (self.loadings[f], &noise[f])));
        }
        let wanted = self.root.correlate(drawn, wanted);
        for ((asset, drawn), wanted) in self.assets.iter().zip(&*drawn).zip(wanted) {
            for factor in asset.factors.clone() {
                let (out, z, loading) =
                    (&mut scratch[factor], &noise[factor], self.loadings[factor]);
                each_path!(|p| out[p] = (wanted[p] - drawn[p]).mul_add(loading, z[p]));
            }
        }
        scratch
    }

    /// For a quanto with a stochastic vol, the step's drift adjustment per unit of its standard deviation, vol × √dt.
    fn drift_per_deviation(&self, step: usize, asset: &AssetSteps) -> Option<f64> {
        let (start, end) = self.grid.as_ref().filter(|_| asset.drift_per_vol != 0.0)?.span(step);
        Some(asset.drift_per_vol * (end - start).sqrt())
    }

    fn dividends(&self, step: usize) -> &[Dividend] {
        self.dividends.get(step).map_or(&[], Vec::as_slice)
    }

    /// For lognormal assets, each step's direction in the noise that moves the scaled log-returns equally, and no others.
    fn scaling_directions(&self, steps: usize, is_scaled: &[bool]) -> Option<Scaling> {
        let solve = self.root.solver(is_scaled.len())?;
        let direction = |step: usize| {
            let shock = |(asset, &is_scaled): (&AssetSteps, &bool)| {
                let deviation = asset.steps.normal_deviation(step)?;
                Some(if is_scaled { 1.0 / deviation } else { 0.0 })
            };
            let shocks: Vec<f64> =
                self.assets.iter().zip(is_scaled).map(shock).collect::<Option<_>>()?;
            let noise = solve(&shocks)?;
            let variance = 1.0 / dot(&noise, &noise);
            Some((unit(noise)?, variance))
        };
        (0..steps).map(direction).collect::<Option<_>>().map(Scaling::Directions)
    }
}

impl Stepper for MarketStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        state.iter_mut().for_each(|row| row.fill(0.0));
        for (index, asset) in self.assets.iter().enumerate() {
            if self.layout.coordinates[index] == Coordinate::Price {
                state[index].fill(self.layout.spots[index]);
            }
            asset.steps.start(&mut state[asset.state.clone()]);
        }
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let (scratch, spare) =
            scratch[..self.layout.scratch_rows].split_at_mut(self.own_scratch_rows);
        let noise = self.correlate(noise, spare);
        let (prices, mut others) = state.split_at_mut(self.assets.len());
        for (asset, price) in self.assets.iter().zip(prices) {
            let (noise, state) =
                (&noise[asset.factors.clone()], take(&mut others, asset.state.len()));
            asset.steps.advance(step, StepRows { noise, price, state, scratch });
            if let Some(drift) = self.drift_per_deviation(step, asset) {
                let mut deviation = Row::ZERO;
                asset.steps.diffusion(step, state, &mut deviation);
                price.add_scaled(drift, &deviation);
            }
        }
        for &Dividend { amount, asset, .. } in self.dividends(step) {
            let (row, share) = (&mut state[asset], amount / self.layout.spots[asset]);
            match self.layout.coordinates[asset] {
                Coordinate::LogReturn => each_path!(|p| row[p] = ln(max(exp(row[p]) - share, 0.0))),
                Coordinate::Price => each_path!(|p| row[p] = max(row[p] - amount, 0.0)),
            }
        }
    }

    fn growth(&self, step: usize, asset: usize) -> Option<f64> {
        let pays = self.dividends(step).iter().any(|dividend| dividend.asset == asset);
        let asset = &self.assets[asset];
        asset.steps.growth(step).filter(|_| !pays && asset.drift_per_vol == 0.0)
    }

    fn diffusion(&self, step: usize, asset: usize, state: &[Row], out: &mut Row) {
        let asset = &self.assets[asset];
        asset.steps.diffusion(step, &state[asset.state.clone()], out);
    }

    fn skew(&self, step: usize, asset: usize) -> f64 {
        self.assets[asset].steps.skew(step)
    }

    fn scaling(&self, steps: usize, is_scaled: &[bool]) -> Option<Scaling> {
        match &self.assets[..] {
            // A cash dividend does not scale with the price.
            _ if !self.dividends.is_empty() => None,
            [only] if only.is_conditionally_lognormal => Some(Scaling::PriceFactor),
            _ => self.scaling_directions(steps, is_scaled),
        }
    }

    fn price_factor_variance(&self, step: usize, state: &[Row], scratch: &[Row], out: &mut Row) {
        let only = &self.assets[0];
        only.steps.price_factor_variance(step, &state[only.state.clone()], scratch, out);
    }

    fn random_discount(&self, state: &[Row], out: &mut Row) {
        let rate = &self.assets[0];
        rate.steps.path_discount(&state[rate.state.clone()], out);
    }
}
