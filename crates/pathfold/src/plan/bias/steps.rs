//! A plan repeated on successively halved time grids, for Richardson extrapolation.

use std::cell::OnceCell;

use pathfold_core::greeks::Suitability;
use pathfold_core::model::Conditioning;
use pathfold_core::multilevel::{Coarsening, Extrapolated};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::integrand::Integrand;
use pathfold_core::simulation::Claim;

use crate::plan::{Design, GreekPlan, MethodChoice, Plan, claim};
use crate::setup::Setup;
use crate::{Policy, Result};

pub struct Coarser<'a> {
    pub setup: Setup<'a>,
    pub design: Design,
    claim: Claim,
}

impl<'a> Coarser<'a> {
    /// One coarser plan for each halving of the grid, finest first.
    pub fn all(
        driver: &Driver,
        setup: &Setup<'a>,
        design: &Design,
        policy: Option<&Policy>,
        suitability: &OnceCell<Result<Suitability>>,
    ) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for _ in 0..setup.halvings {
            let (setup, design) =
                all.last().map_or((setup, design), |finer| (&finer.setup, &finer.design));
            all.push(Self::new(driver, setup.halved(), design, policy, suitability)?);
        }
        Ok(all)
    }

    fn new(
        driver: &Driver,
        setup: Setup<'a>,
        finer: &Design,
        policy: Option<&Policy>,
        suitability: &OnceCell<Result<Suitability>>,
    ) -> Result<Self> {
        let halved = |conditioning: Conditioning| match setup.paths().stride {
            1 => Conditioning { steps: conditioning.steps.div_ceil(2), ..conditioning },
            _ => conditioning,
        };
        let mut design = Design {
            conditioning: finer.conditioning.clone().map(halved),
            bumped_models: None,
            ..finer.clone()
        };
        let trained = policy.map(|policy| setup.train(driver, Some(policy))).transpose()?;
        let average = setup.average();
        let mut claim = claim::new(&setup, &average, &design, trained.as_ref())?;
        claim::add_built_in_controls(&setup, &average, &design, &mut claim)?;
        GreekPlan::new(
            driver,
            &setup,
            MethodChoice::new(&setup, suitability)?,
            policy,
            &mut claim,
            &mut design,
        )?;
        Ok(Self { setup, design, claim })
    }
}

/// The integrand from the path construction onward, for plans that share a run. It extrapolates over any coarser grids.
pub fn simulation(plans: &[&Plan]) -> Result<Box<dyn Integrand>> {
    let Plan { setup, design, coarser, .. } = plans[0];
    let (mut integrand, roles) = design.stepping(setup, plans.iter().map(|plan| &plan.claim))?;
    if !coarser.is_empty() {
        let (mut grids, mut coarsenings, mut finer) = (vec![integrand], Vec::new(), &setup.grid);
        for (index, Coarser { setup, design, .. }) in coarser.iter().enumerate() {
            grids.push(
                design.stepping(setup, plans.iter().map(|plan| &plan.coarser[index].claim))?.0,
            );
            coarsenings.push(Coarsening::new(&setup.model, &roles, [finer, &setup.grid]));
            finer = &setup.grid;
        }
        let orders = plans.iter().map(|plan| plan.setup.weak_order());
        integrand = Box::new(Extrapolated::new(grids, coarsenings, orders)?);
    }
    design.constructed(integrand, &setup.model, &setup.grid, &roles)
}
