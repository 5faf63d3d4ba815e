//! How paths are drawn. Jobs with equal designs can share them.

use pathfold_core::integrand::Integrand;
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Bumped, Claim, Grid, Scenarios, Setting, Simulation};
use pathfold_core::random::Streams;
use pathfold_core::sampler::{Noise, Reflection};
use pathfold_core::technique::{Antithetic, Constructed, Importance, Mixture, Withholding};

use crate::request::Request;
use crate::{Construction, Result, Sampler};

/// The stages, in the order in which noise passes through them.
#[derive(Debug, Clone, PartialEq)]
pub struct Design {
    pub sampler: Sampler,
    pub reflection: Option<Reflection>,
    pub is_antithetic: bool,
    pub mixture: Option<Mixture>,
    pub construction: Option<Construction>,
    pub scenarios: Option<Scenarios>,
    pub withholding: Option<Withholding>,
}

impl Design {
    pub const PLAIN: Self = Self {
        sampler: Sampler::Pseudo,
        reflection: None,
        is_antithetic: false,
        mixture: None,
        construction: None,
        scenarios: None,
        withholding: None,
    };

    /// The stages from the construction on, and how many normals they take on each step.
    pub fn paths<'a>(
        &self,
        request: &Request,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<(Box<dyn Integrand>, usize)> {
        let (model, grid) = (request.model(), &request.grid);
        let setting = Setting { withholding: self.withholding.as_ref(), ..request.setting() };
        let (simulation, factors): (Box<dyn Integrand>, usize) = match &self.scenarios {
            Some(scenarios) => {
                let bumped = Bumped::new(setting, &Vec::from_iter(claims), scenarios)?;
                let factors = bumped.factors();
                (Box::new(bumped), factors)
            }
            None => {
                let simulation = Simulation::new(setting, claims)?;
                let factors = simulation.factors();
                (Box::new(simulation), factors)
            }
        };
        Ok((self.constructed(simulation, model, grid, factors)?, factors))
    }

    /// An integrand on a grid, behind the construction.
    pub fn constructed(
        &self,
        integrand: Box<dyn Integrand>,
        model: &dyn Dynamics,
        grid: &Grid,
        factors: usize,
    ) -> Result<Box<dyn Integrand>> {
        let Some(construction) = self.construction else { return Ok(integrand) };
        Ok(Box::new(Constructed::new(integrand, construction, model, grid, factors)?))
    }

    /// The stages that come before the construction.
    pub fn sampled(
        &self,
        mut integrand: Box<dyn Integrand>,
        streams: Streams,
    ) -> (Noise, Box<dyn Integrand>) {
        if let Some(mixture) = &self.mixture {
            integrand = Box::new(Importance::new(integrand, mixture));
        }
        if self.is_antithetic {
            integrand = Box::new(Antithetic(integrand));
        }
        (
            Noise::new(self.sampler, integrand.dimension(), streams)
                .reflected(self.reflection.clone()),
            integrand,
        )
    }

    pub fn paths_per_sample(&self) -> u64 {
        1 + u64::from(self.is_antithetic)
    }
}
