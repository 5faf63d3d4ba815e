//! The paths themselves, for users who want to look at them.

use std::sync::Arc;

use ndarray::Array3;

use super::{Claim, ClaimPart, PathFunction, Simulation};
use crate::path::{Observations, PathSetup, Schedule};
use crate::sampling::Sampling;
use crate::sampling::driver::Driver;
use crate::sampling::memory::Reservation;
use crate::sampling::sampler::Noise;
use crate::stats::not_finite;
use crate::{Error, Result, Row};

/// The most prices in one array, which is 4 GiB.
const MAX_PRICES: u64 = 1 << 29;

/// Simulated values by path and date: each asset's price if the schedule asks for prices, otherwise only the level.
pub fn simulate_prices(
    driver: &Driver,
    setup: PathSetup,
    schedule: Schedule,
    noise: &Noise,
    paths: u64,
) -> Result<Array3<f64>> {
    let (dates, assets) =
        (schedule.dates.len(), if schedule.wants.prices { setup.model.assets() } else { 1 });
    if paths.saturating_mul((dates * assets) as u64) > MAX_PRICES {
        let size = paths as f64 * (dates * assets) as f64 * 8e-9;
        let reason = format!("the array would take {size:.1} GB, and the most is 4.3 GB");
        return Err(Error::invalid("method.paths", reason));
    }
    let claim = Claim::plain(ClaimPart::function(schedule, Arc::new(AllPrices(dates * assets))));
    let simulation = Simulation::new(setup, [&claim])?;
    let bytes = paths * (dates * assets * size_of::<f64>()) as u64;
    let _reservation = Reservation::new(bytes, "method.paths", "the array")?;
    let mut prices = Array3::zeros((paths as usize, dates, assets));
    if let Some(numbers) = prices.as_slice_mut() {
        Sampling::new(driver, &simulation, noise).collect(numbers)?;
    }
    if prices.iter().all(|price| price.is_finite()) { Ok(prices) } else { Err(not_finite()) }
}

struct AllPrices(usize);

impl PathFunction for AllPrices {
    fn rows(&self) -> usize {
        self.0
    }

    fn values(&self, seen: &Observations, out: &mut [Row], _: &mut [Row]) {
        out.clone_from_slice(if seen.prices.is_empty() { seen.levels() } else { seen.prices });
    }
}
