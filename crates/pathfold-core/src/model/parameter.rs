//! Bumping one parameter of a model.

use std::sync::Arc;

use super::{Dynamics, Sticky};
use crate::market::Curve;
use crate::process::{Fitting, Process};

/// An input that a Greek differentiates with respect to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Parameter {
    Spot(usize),
    Vol(usize),
    /// All the quotes of one expiry, counting through each asset's quoted expiries in turn.
    Expiry(usize),
    Rate,
    /// One pillar of the rate curve.
    RatePoint(usize),
    Yield(usize),
    Correlation(usize, usize),
    /// An asset's parameter of this name, such as Heston's kappa.
    Own(&'static str, usize),
    /// The valuation date: today moves forward, and all other dates stay fixed.
    Today,
    /// The maturity, which moves the product's other dates with it.
    Maturity,
}

impl Dynamics {
    /// The model with `size` added to a parameter. `None` if it has no such parameter, or would be invalid.
    /// The result has yet to be [`fitted`](Self::fitted).
    pub fn bumped(&self, parameter: Parameter, size: f64) -> Option<Self> {
        let mut bumped = self.clone();
        for process in &mut bumped.processes {
            if let Some(unfitted) = process.fitting().map(Fitting::unfitted) {
                *process = unfitted;
            }
        }
        let market = &mut bumped.market;
        match (parameter, &self.market.rate) {
            (Parameter::Spot(_) | Parameter::RatePoint(_) | Parameter::Yield(_), None) => {
                return None;
            }
            (Parameter::Spot(asset), _) => {
                market.spots[asset] += size;
                if let Some(fitting) =
                    self.process(asset).fitting().filter(|_| self.sticky == Sticky::Moneyness)
                {
                    bumped.set_process(
                        asset,
                        fitting.with_strikes_scaled(1.0 + size / self.spots()[asset]),
                    );
                }
            }
            (Parameter::Expiry(number), _) => {
                let (asset, expiry) = self.quoted_expiries().nth(number)?;
                bumped.set_process(
                    asset,
                    self.process(asset).fitting()?.with_expiry_bumped(expiry, size),
                )
            }
            (Parameter::Vol(asset), _) => {
                bumped.set_process(asset, self.process(asset).with_vol_bumped(size)?)
            }
            (Parameter::Own(name, asset), _) => {
                bumped.set_process(asset, self.process(asset).with_parameter_bumped(name, size)?)
            }
            (Parameter::Rate, None) => market.spots[0] += size,
            (Parameter::Rate | Parameter::RatePoint(_) | Parameter::Yield(_), _)
                if !self.follows_the_rate() =>
            {
                return None;
            }
            (Parameter::Rate, Some(rate)) => market.rate = Some(rate.shifted(size)),
            (Parameter::RatePoint(point), Some(rate)) => {
                market.rate = Some(rate.with_point_shifted(point, size))
            }
            (Parameter::Yield(asset), _) => {
                let own = |each| self.market.dividend_yield.of(each);
                let moved =
                    |each| if each == asset { own(each).shifted(size) } else { own(each).clone() };
                market.dividend_yield =
                    Vec::<Curve>::from_iter((0..self.assets()).map(moved)).into();
            }
            (Parameter::Correlation(i, j), _) => {
                let mut matrix = market.correlation().ok()?.to_matrix(self.assets());
                matrix[(i, j)] += size;
                matrix[(j, i)] += size;
                (market.correlation, market.repair_correlation) = (Some(matrix.into()), false);
                market.correlation_root().ok()?;
            }
            (Parameter::Today, _) => {
                market.roll(size);
                for process in &mut bumped.processes {
                    *process = process.rolled(size).unwrap_or_else(|| process.clone());
                }
            }
            (Parameter::Maturity, _) => {}
        }
        bumped.check().is_ok().then_some(bumped)
    }

    /// The one asset whose law a parameter moves, if it moves only one.
    pub fn asset_moved_by(&self, parameter: Parameter) -> Option<usize> {
        match parameter {
            Parameter::Spot(asset)
            | Parameter::Vol(asset)
            | Parameter::Yield(asset)
            | Parameter::Own(_, asset) => Some(asset),
            Parameter::Expiry(number) => Some(self.quoted_expiries().nth(number)?.0),
            _ => None,
        }
    }

    /// Each asset with the index of each of its quoted expiries.
    pub fn quoted_expiries(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.assets())
            .flat_map(|asset| (0..self.expiries(asset).len()).map(move |expiry| (asset, expiry)))
    }

    /// How much less one expiry's vols may be bumped than all the vols. The forward vol between two close
    /// expiries moves by far more than the bump.
    pub fn room_of_expiry(&self, number: usize) -> f64 {
        let Some((asset, own)) = self.quoted_expiries().nth(number) else { return 1.0 };
        let expiries = self.expiries(asset);
        let gaps = expiries[own.saturating_sub(1)..].windows(2).take(1 + own.min(1));
        gaps.map(|pair| 2.0 * (pair[1] - pair[0]) / pair[1]).fold(1.0, f64::min)
    }

    fn expiries(&self, asset: usize) -> Vec<f64> {
        self.process(asset).fitting().map_or(Vec::new(), Fitting::expiries)
    }

    /// See [`Process::parameter_scale`].
    pub fn parameter_scale(&self, name: &str, asset: usize) -> Option<f64> {
        self.process(asset).parameter_scale(name)
    }

    /// The number of pillars in the rate curve.
    pub fn rate_points(&self) -> usize {
        self.market.rate.as_ref().map_or(1, |rate| rate.values().len())
    }

    fn follows_the_rate(&self) -> bool {
        self.processes.iter().all(|process| process.follows_the_rate())
    }

    fn set_process(&mut self, asset: usize, process: Arc<dyn Process>) {
        self.processes = (0..self.assets()).map(|each| self.process(each).clone()).collect();
        self.processes[asset] = process;
    }
}
