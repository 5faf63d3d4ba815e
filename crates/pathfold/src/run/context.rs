//! The resources that an engine gives to every run.

use pathfold_core::process::{FitStore, Fitter};
use pathfold_core::sampling::driver::Driver;
use pathfold_kernels::simd;

use crate::{Error, Result};

/// The threads and the monitor, and a cache of earlier jobs' model fits.
#[derive(Debug, Clone, Default)]
pub struct Context {
    pub driver: Driver,
    fits: FitStore,
}

impl Context {
    pub fn fitter(&self) -> Fitter {
        Fitter::new(&self.driver, &self.fits)
    }
}

/// Refuses a `PATHFOLD_SIMD` that names no instruction set.
#[doc(hidden)]
pub fn check_environment() -> Result<()> {
    simd::check_environment().map_err(|reason| Error::invalid(simd::VARIABLE, reason))
}
