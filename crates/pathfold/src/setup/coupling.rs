//! Whether a job's Greeks come from likelihood ratios on coupled paths. The grid depends on that too.

use pathfold_core::greeks::{Coupled, Pins};

use super::Setup;
use crate::{Greek, GreekMethod, Technique};

/// The noise of plain likelihood ratios grows with the dates. Up to this many, they beat the other methods.
pub const MOST_SCORED_DATES: usize = 16;

impl Setup<'_> {
    /// Where the coupled paths must meet, if they are to be used.
    pub fn pins(&self) -> Option<Pins> {
        let (method, contract) = (&self.job.method, &*self.contract);
        let payments = || contract.events().iter().filter(|event| event.pays).count();
        let is_wanted = match method.greek_method {
            Some(asked) => asked == GreekMethod::LikelihoodRatio,
            // Many payments make many small jumps, which differences handle better.
            None => payments() <= MOST_SCORED_DATES,
        };
        let is_plain_enough = self.model.lognormal_law(self.time_steps.scheme).is_some()
            && self.schedule().dates().len() <= MOST_SCORED_DATES;
        let is_allowed = method.greeks.iter().any(|&greek| Coupled::gives(greek))
            && !method.greeks.contains(&Greek::VegaByQuote)
            && method.bumps.is_none()
            && method.multilevel.is_none()
            && method.asks_for(Technique::Conditioning) != Some(true)
            && !self.is_certain();
        (is_wanted && is_allowed && !is_plain_enough)
            .then(|| Pins::of(&self.model, self.time_steps.scheme, contract))?
    }
}
