//! How paths are sampled. Jobs with equal designs can share paths.

use pathfold_core::model::{Conditioning, Dynamics};
use pathfold_core::path::PathSetup;
use pathfold_core::process::{Grid, Role};
use pathfold_core::sampling::Experiment;
use pathfold_core::sampling::integrand::Integrand;
use pathfold_core::sampling::sampler::{Noise, Reflection};
use pathfold_core::simulation::{Bumped, BumpedModels, Claim, Simulation};
use pathfold_core::technique::{Antithetic, Constructed, Importance, Mixture};
use pathfold_kernels::random::Streams;

use crate::setup::Setup;
use crate::{Construction, Precision, Result, Sampler};

/// The stages of sampling, in the order in which the random numbers pass through them.
#[derive(Clone, PartialEq)]
pub struct Design {
    pub sampler: Sampler,
    /// How many of a path's normals the sampler spreads evenly, if not all. The rest are pseudo-random, which is faster.
    pub even_rows: Option<usize>,
    pub precision: Precision,
    pub reflection: Option<Reflection>,
    pub is_antithetic: bool,
    pub mixture: Option<Mixture>,
    pub construction: Option<Construction>,
    /// The dates of a script that jumps. Its value hangs on the prices then, and little on the path in between.
    pub leading_dates: Vec<f64>,
    pub bumped_models: Option<BumpedModels>,
    pub conditioning: Option<Conditioning>,
    /// The contract's cost, which shortens the chunks. Rounded to a power of two, so that similar
    /// contracts can share a run.
    pub extra_cost: usize,
}

impl Design {
    pub const PLAIN: Self = Self {
        sampler: Sampler::Pseudo,
        even_rows: None,
        precision: Precision::Double,
        reflection: None,
        is_antithetic: false,
        mixture: None,
        construction: None,
        leading_dates: Vec::new(),
        bumped_models: None,
        conditioning: None,
        extra_cost: 0,
    };

    /// Plain sampling of a job's contract.
    pub fn plain(setup: &Setup) -> Self {
        Self {
            extra_cost: setup.contract.cost().next_power_of_two() / 2,
            precision: setup.model.precision,
            ..Self::PLAIN
        }
    }

    pub fn paths<'a>(&'a self, setup: &'a Setup) -> PathSetup<'a> {
        PathSetup { conditioning: self.conditioning.as_ref(), ..setup.paths() }
    }

    /// The integrand from the path construction onward, and the role of each of a step's normals.
    pub fn simulation<'a>(
        &self,
        setup: &Setup,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<(Box<dyn Integrand>, Vec<Role>)> {
        let (simulation, roles) = self.stepping(setup, claims)?;
        Ok((self.constructed(simulation, &setup.model, &setup.grid, &roles)?, roles))
    }

    /// As `simulation`, but without the path construction.
    pub fn stepping<'a>(
        &self,
        setup: &Setup,
        claims: impl IntoIterator<Item = &'a Claim>,
    ) -> Result<(Box<dyn Integrand>, Vec<Role>)> {
        let (roles, simulation): (_, Box<dyn Integrand>) = match &self.bumped_models {
            Some(bumped_models) => {
                let bumped =
                    Bumped::new(self.paths(setup), &Vec::from_iter(claims), bumped_models)?;
                (bumped.layout().roles.clone(), Box::new(bumped))
            }
            None => {
                let simulation = Simulation::new(self.paths(setup), claims)?;
                (simulation.layout().roles.clone(), Box::new(simulation))
            }
        };
        Ok((simulation, roles))
    }

    /// Wraps an integrand in the design's path construction, if there is one.
    pub fn constructed(
        &self,
        integrand: Box<dyn Integrand>,
        model: &Dynamics,
        grid: &Grid,
        roles: &[Role],
    ) -> Result<Box<dyn Integrand>> {
        let Some(construction) = self.construction else { return Ok(integrand) };
        Ok(Box::new(Constructed::new(
            integrand,
            (construction, &self.leading_dates),
            model,
            grid,
            roles,
        )?))
    }

    /// Adds the stages before the path construction: importance sampling, antithetic pairs and the sampler.
    pub fn experiment(&self, mut integrand: Box<dyn Integrand>, streams: Streams) -> Experiment {
        if let Some(mixture) = &self.mixture {
            integrand = Box::new(Importance::new(integrand, mixture));
        }
        if self.is_antithetic {
            integrand = Box::new(Antithetic(integrand));
        }
        let even_rows = self.even_rows.unwrap_or(usize::MAX).min(integrand.dimension());
        let noise = Noise::new(self.sampler, even_rows, streams)
            .in_precision(self.precision)
            .reflected(self.reflection.clone());
        Experiment { noise, integrand, extra_cost: self.extra_cost }
    }

    pub fn paths_per_sample(&self) -> u64 {
        1 + u64::from(self.is_antithetic)
    }
}
