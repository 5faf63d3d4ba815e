//! The adjoint (reverse-mode) step of all the assets.

use pathfold_kernels::math::{exp, select};
use pathfold_kernels::row::take;

use super::{AssetSteps, MarketStepper};
use crate::market::Dividend;
use crate::process::{ReverseStep, Reversible};
use crate::{Row, each_path};

/// A forward step that a block of paths has taken.
pub struct StepTaken<'a> {
    pub number: usize,
    pub noise: &'a [Row],
    /// The state before and after the step.
    pub states: [&'a [Row]; 2],
}

/// The derivatives of each path's value with respect to a step's inputs and outputs.
pub struct Adjoints<'a> {
    /// The adjoint of the state: at the step's end on entry, and at its start on return.
    pub state: &'a mut [Row],
    /// The adjoint of each asset's `diffusion`, if the value depends on it directly.
    pub deviations: &'a [Option<&'a Row>],
    /// The adjoints of the step's coefficients. Overwritten.
    pub coefficients: &'a mut [Row],
    /// The adjoint of each price's Brownian shock. Overwritten.
    pub shocks: &'a mut [Row],
    /// The adjoints of the assets' [`Reversible::profile`], accumulated over the steps.
    pub profiles: &'a mut [Row],
}

impl AssetSteps {
    fn reversed(&self) -> &dyn Reversible {
        self.steps.reversible().expect("the stepper was found to be reversible")
    }
}

impl MarketStepper {
    /// Whether every asset has an adjoint step, which the methods below require.
    pub fn is_reversible(&self) -> bool {
        self.assets.iter().all(|asset| asset.steps.reversible().is_some())
    }

    /// A step's coefficients: each cash dividend over its asset's spot, then for each asset its own
    /// coefficients and any quanto drift.
    pub fn coefficients(&self, step: usize) -> Vec<f64> {
        let share = |dividend: &Dividend| dividend.amount / self.layout.spots[dividend.asset];
        let of_asset = |asset: &AssetSteps| {
            asset
                .reversed()
                .coefficients(step)
                .into_iter()
                .chain(self.drift_per_deviation(step, asset))
        };
        self.dividends(step)
            .iter()
            .map(share)
            .chain(self.assets.iter().flat_map(of_asset))
            .collect()
    }

    /// Each asset's [`Reversible::profile`].
    pub fn profiles(&self) -> Vec<Vec<f64>> {
        self.assets.iter().map(|asset| asset.reversed().profile()).collect()
    }

    /// For each asset, how many coefficients of its own a step has, and how long its profile is.
    pub fn reverse_sizes(&self) -> Vec<[usize; 2]> {
        let sizes = |asset: &AssetSteps| {
            [asset.reversed().coefficients(0).len(), asset.reversed().profile().len()]
        };
        self.assets.iter().map(sizes).collect()
    }

    pub fn reverse_scratch_rows(&self) -> usize {
        self.correlating_rows() + self.layout.factors()
    }

    /// Propagates the adjoints back through a step. Also sets `shocks`, unless empty, to the prices' Brownian shocks.
    pub fn reverse_step(
        &self,
        step: StepTaken,
        sizes: &[[usize; 2]],
        by: Adjoints,
        shocks: &mut [Row],
        mut scratch: &mut [Row],
    ) {
        let StepTaken { number, noise, states: [before, after] } = step;
        let Adjoints { mut coefficients, mut profiles, .. } = by;
        let (by_noise, noise) = (
            take(&mut scratch, self.layout.factors()),
            self.correlate(noise, &mut scratch[..self.correlating_rows()]),
        );
        let (by_prices, mut by_others) = by.state.split_at_mut(self.assets.len());
        self.reverse_dividends(
            number,
            after,
            by_prices,
            take(&mut coefficients, self.dividends(number).len()),
        );

        for (index, (asset, by_price)) in self.assets.iter().zip(by_prices).enumerate() {
            let (state_after, by_coefficients) =
                (&after[asset.state.clone()], take(&mut coefficients, sizes[index][0]));
            let with_quanto = self.drift_per_deviation(number, asset).map(|drift| {
                let (by_drift, mut by_deviation) = (&mut take(&mut coefficients, 1)[0], Row::ZERO);
                asset.steps.diffusion(number, state_after, by_drift);
                each_path!(|p| (by_drift[p], by_deviation[p]) =
                    (by_drift[p] * by_price[p], drift * by_price[p]));
                by.deviations[index]
                    .into_iter()
                    .for_each(|direct| by_deviation.add_scaled(1.0, direct));
                by_deviation
            });
            let rows = ReverseStep {
                noise: &noise[asset.factors.clone()],
                price: &before[index],
                state: &before[asset.state.clone()],
                state_after,
                by_deviation: with_quanto.as_ref().or(by.deviations[index]),
                by_price,
                by_state: take(&mut by_others, asset.state.len()),
                by_noise: &mut by_noise[asset.factors.clone()],
                by_coefficients,
                by_profile: take(&mut profiles, sizes[index][1]),
            };
            asset.reversed().reverse_step(number, rows);
        }
        for (asset, (shock, by_shock)) in self.assets.iter().zip(shocks.iter_mut().zip(by.shocks)) {
            shock.set_weighted_sum(asset.factors.clone().map(|f| (self.loadings[f], &noise[f])));
            by_shock
                .set_weighted_sum(asset.factors.clone().map(|f| (self.loadings[f], &by_noise[f])));
        }
    }

    /// The adjoint of the step's cash dividends. Where a dividend floored the price at 0, the derivatives are 0.
    fn reverse_dividends(
        &self,
        step: usize,
        after: &[Row],
        by_prices: &mut [Row],
        by_shares: &mut [Row],
    ) {
        let dividends = self.dividends(step);
        for (dividend, by_share) in dividends.iter().zip(&mut *by_shares) {
            let (end, by_end) = (&after[dividend.asset], &by_prices[dividend.asset]);
            each_path!(|p| by_share[p] = select(end[p] > -700.0, -by_end[p] * exp(-end[p]), 0.0));
        }
        for (&Dividend { amount, asset, .. }, by_share) in dividends.iter().zip(&*by_shares) {
            let (end, by_price, share) =
                (&after[asset], &mut by_prices[asset], amount / self.layout.spots[asset]);
            each_path!(
                |p| by_price[p] = select(end[p] > -700.0, by_price[p] - share * by_share[p], 0.0)
            );
        }
    }
}
