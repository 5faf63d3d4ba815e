//! Bumping one parameter of a model.

use std::sync::Arc;

use super::Dynamics;
use crate::market::Curve;
use crate::process::{Fitting, Process};

/// An input that a Greek differentiates with respect to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Parameter {
    Spot(usize),
    Vol(usize),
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

impl Parameter {
    /// The one asset whose law the parameter moves, if it moves only one.
    pub fn asset(self) -> Option<usize> {
        match self {
            Self::Spot(asset) | Self::Vol(asset) | Self::Yield(asset) | Self::Own(_, asset) => {
                Some(asset)
            }
            _ => None,
        }
    }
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
            (Parameter::Spot(asset), _) => market.spots[asset] += size,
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
