//! Conditioning for a contract that has no formula.
//!
//! The paths leave out the factor that moves all the assets together before the first date. Each path
//! is then valued with that factor in each of a few equally likely strata. No path is drawn again, and
//! a jump in the payoff leaves a step that is smaller by the number of strata, which suits Sobol points.

use std::sync::Arc;

use pathfold_kernels::math::{fill_exp, max, min, normal_cdf, to_normal_quantiles};
use pathfold_kernels::row::take;

use crate::contract::Contract;
use crate::model::{Conditioning, Stepper};
use crate::path::Observations;
use crate::process::Grid;
use crate::simulation::{ClaimPart, PathFunction};
use crate::{Row, each_path};

pub const STRATA: usize = 6;

/// The factor, if the model has one and the contract is a script that reads only prices on its dates.
pub fn find_strata(
    stepper: &dyn Stepper,
    grid: &Grid,
    contract: &dyn Contract,
) -> Option<Conditioning> {
    let schedule = contract.schedule();
    (contract.as_script().is_some() && !schedule.sees_extremes() && contract.choices().is_none())
        .then_some(())?;
    let steps = grid.position(*schedule.dates().iter().find(|&&date| date > 0.0)?);
    let is_scaled = vec![true; stepper.layout().assets()];
    stepper.scaling(steps, &is_scaled).map(|_| Conditioning { is_scaled, steps, has_strata: true })
}

/// The contract's mean over the strata. If `has_variance`, a second row has its variance over them.
pub fn strata_part(contract: &Arc<dyn Contract>, assets: usize, has_variance: bool) -> ClaimPart {
    let per_date = if contract.schedule().sees_prices() { assets } else { 1 };
    let prices = per_date * contract.schedule().dates().len();
    ClaimPart::function(
        contract.schedule().clone(),
        Arc::new(OverStrata { contract: contract.clone(), prices, has_variance }),
    )
}

struct OverStrata {
    contract: Arc<dyn Contract>,
    /// How many prices the contract observes in all. A level that is their min or max may stand for them.
    prices: usize,
    has_variance: bool,
}

impl PathFunction for OverStrata {
    fn rows(&self) -> usize {
        1 + usize::from(self.has_variance)
    }

    fn scratch_rows(&self) -> usize {
        self.prices + STRATA + self.contract.state_rows() + self.contract.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let [.., draw, variance] = seen.final_state() else {
            unreachable!("conditioning adds these")
        };
        let (prices, values) = (take(&mut scratch, self.prices), take(&mut scratch, STRATA));
        let today = if seen.times()[0] == 0.0 { seen.layout().assets() } else { 0 };
        let given = if seen.prices.is_empty() { seen.levels } else { seen.prices };
        prices[..today].clone_from_slice(&given[..today]);
        let (mut place, mut deviation, mut factor) = (Row::ZERO, Row::ZERO, Row::ZERO);
        each_path!(|p| place[p] = min(max(normal_cdf(draw[p]), 1e-14), 1.0 - 1e-14));
        each_path!(|p| deviation[p] = variance[p].sqrt());
        for (stratum, value) in values.iter_mut().enumerate() {
            let (start, width) = (stratum as f64, 1.0 / STRATA as f64);
            each_path!(|p| value[p] = (start + place[p]) * width);
            to_normal_quantiles(value);
            each_path!(|p| value[p] *= deviation[p]);
            fill_exp([1.0, 0.0], value, &mut factor);
            for (scaled, price) in prices.iter_mut().zip(given).skip(today) {
                each_path!(|p| scaled[p] = factor[p] * price[p]);
            }
            self.contract.value(&Observations { prices, levels: prices, ..*seen }, value, scratch);
        }
        let (mean, spread) = out.split_first_mut().expect("it has a row");
        mean.set_weighted_sum(values.iter().map(|value| (1.0 / STRATA as f64, value)));
        for spread in spread {
            spread.fill(0.0);
            values.iter().for_each(|value| {
                each_path!(
                    |p| spread[p] += (value[p] - mean[p]) * (value[p] - mean[p]) / STRATA as f64
                )
            });
        }
    }
}
