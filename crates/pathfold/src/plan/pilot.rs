//! Looking at a job before it runs, to point the sampler and the importance shifts.

use ndarray::{Array2, ArrayView1};
use pathfold_core::contract::AveragePayoff;
use pathfold_core::path::Combination;
use pathfold_core::process::Role;
use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::sampler::{Noise, Reflection};
use pathfold_core::simulation::Claim;
use pathfold_core::stats::not_finite;
use pathfold_core::technique::{
    Mixture, Subspace, average_term, find_mixture, steepest_directions,
};
use pathfold_kernels::random::{Purpose, Streams};

use super::{Design, path_count};
use crate::setup::Setup;
use crate::{Construction, Error, Result, Sampler, Schedule, Technique, Underlying};

/// In `benches/rules.rs`, components beat the bridge at 128 steps and lose to it at 256.
const MOST_COMPONENT_STEPS: usize = 192;
const PILOT_PATHS: usize = 1_024;
/// A payoff is rare if the square of its mean size is less than this share of its mean square. For
/// a digital, that is its chance of paying.
const RARE: f64 = 0.02;
/// The same share when the log-level spreads by more than one. It takes in any payoff that grows with
/// the level, whose tail then skews the replicates and can spoil the controls.
const RARE_WHEN_WIDE: f64 = 0.4;
/// The search for shifts grows with the square of the assets. Past this, only rarity repays it.
const MOST_WIDE_ASSETS: usize = 8;
/// Up to this many assets, each gets shifts of its own.
const MOST_SHIFTED_ASSETS: usize = 64;

/// A claim's rows on a few pseudo-random paths, path after path.
pub fn sample(
    driver: &Driver,
    setup: &Setup,
    design: &Design,
    claim: &Claim,
) -> Result<Array2<f64>> {
    let (integrand, _) = design.simulation(setup, [claim])?;
    let noise = Noise::pseudo(Streams::new(setup.job.method.seed, Purpose::Pilot));
    let mut values = Array2::zeros((PILOT_PATHS, claim.shape.rows()));
    Sampling::new(driver, &*integrand, &noise)
        .collect(values.as_slice_mut().expect("it is new"))?;
    if values.iter().all(|value| value.is_finite()) {
        Ok(values)
    } else {
        Err(setup.explained(not_finite()))
    }
}

/// Adds in order, since the bits of a choice must not depend on the processor.
pub fn mean(values: ArrayView1<f64>, of: impl Fn(f64) -> f64) -> f64 {
    values.iter().map(|&value| of(value)).sum::<f64>() / values.len() as f64
}

pub struct Pilot<'a> {
    pub driver: &'a Driver,
    pub setup: &'a Setup<'a>,
    /// The claim, without built-in controls.
    pub claim: &'a Claim,
    pub average: &'a AveragePayoff,
}

impl Pilot<'_> {
    /// Chooses the stages that come before the model.
    pub fn choose_sampling(&self, paths: u64, design: &mut Design) -> Result<()> {
        let given = &self.setup.job.method;
        let is_even = given.construction.is_some()
            || path_count::suits_replicates(paths) && !self.setup.is_certain();
        design.sampler =
            given.sampler.unwrap_or(if is_even { Sampler::Sobol } else { Sampler::Pseudo });
        design.is_antithetic = given.asks_for(Technique::Antithetic).unwrap_or(false);
        let is_shifted = self.is_shifted(design)?;
        let is_pseudo = design.sampler == Sampler::Pseudo;
        design.construction = match is_pseudo {
            // A shift is sought among the leading normals, so these must decide most of the path.
            true => is_shifted.then_some(Construction::BrownianBridge),
            false => Some(given.construction.unwrap_or_else(|| self.usual_construction())),
        };
        if is_shifted {
            design.mixture = self.mixture(design)?;
        }
        if is_pseudo && design.mixture.is_none() {
            design.construction = None;
        }
        design.reflection = self.reflection(design)?;
        Ok(())
    }

    /// Components cost a multiplication for each step on each step. A mean of lognormal levels repays
    /// that. A floating strike, which also needs the path's end, and a random variance do not.
    fn usual_construction(&self) -> Construction {
        let (steps, weights) = (self.setup.grid.steps(), &self.average.weights);
        let is_mean = weights.iter().filter(|&&weight| weight > 0.0).count() > 1
            && weights.iter().all(|&weight| weight >= 0.0);
        if steps == 1
            || is_mean && self.setup.model.hidden_rows() == 0 && steps <= MOST_COMPONENT_STEPS
        {
            Construction::PrincipalComponents
        } else {
            Construction::BrownianBridge
        }
    }

    fn is_shifted(&self, design: &Design) -> Result<bool> {
        let has_too_many_ways_to_pay =
            self.is_rainbow() && self.setup.model.assets() > MOST_SHIFTED_ASSETS;
        match self.setup.job.method.asks_for(Technique::Importance) {
            _ if self.setup.is_certain() => Ok(false),
            Some(true) if has_too_many_ways_to_pay => {
                let reason = "importance cannot cover every way for a max or min of so many assets to pay; leave it out";
                Err(Error::invalid("method.variance_reduction", reason))
            }
            Some(is_asked) => Ok(is_asked),
            None if has_too_many_ways_to_pay || self.setup.contract.choices().is_some() => {
                Ok(false)
            }
            None => self.is_rare(design),
        }
    }

    fn is_rare(&self, design: &Design) -> Result<bool> {
        let values = sample(self.driver, self.setup, design, self.claim)?;
        let is_wide = self.setup.deviation() > 1.0 && self.setup.model.assets() <= MOST_WIDE_ASSETS;
        let rare = if is_wide { RARE_WHEN_WIDE } else { RARE };
        let size = mean(values.column(0), f64::abs);
        Ok(size * size <= rare * mean(values.column(0), |value| value * value))
    }

    /// Looks for shifts along the level as a whole, and along each asset.
    fn mixture(&self, design: &Design) -> Result<Option<Mixture>> {
        let assets = self.setup.model.assets();
        let mut leads = vec![self.whole()];
        let is_product = self.setup.schedule().underlying().combination() == Combination::Geometric;
        if (2..=MOST_SHIFTED_ASSETS).contains(&assets) && !is_product {
            let alone = |asset| Vec::from_iter((0..assets).map(|other| f64::from(other == asset)));
            leads.extend((0..assets).map(|asset| Underlying::basket().weights(alone(asset))));
        }
        let (integrand, roles) = design.simulation(self.setup, [self.claim])?;
        let directions = self.directions(design, leads)?.into_iter().flatten();
        let subspaces =
            Vec::from_iter(directions.map(|direction| self.subspace(direction, &roles)));
        find_mixture(self.driver, &*integrand, &subspaces, self.streams())
    }

    /// A direction, the same tilted in time, and the factors that move no price by themselves.
    fn subspace(&self, mut direction: Vec<f64>, roles: &[Role]) -> Subspace {
        let (factors, has_jumps) = (roles.len(), self.setup.model.has_jumps());
        if has_jumps {
            direction.resize(factors * self.setup.grid.steps(), 0.0);
        }
        // Coordinate `shape * factors + factor` is a factor's shape in time, the broadest first.
        let coordinates = || (0..direction.len()).map(|index| (index / factors, index % factors));
        let tilted =
            coordinates().map(|(shape, factor)| if shape == 1 { direction[factor] } else { 0.0 });
        let others = coordinates().map(|(shape, factor)| match roles[factor] {
            // Jumps have no shapes: each step has its own.
            Role::Jump if has_jumps => 1.0,
            Role::Price if factors > 1 => 0.0,
            _ => f64::from(shape == 0),
        });
        let (tilted, others) = (tilted.collect(), others.collect());
        Subspace::new([direction, tilted, others])
    }

    /// Points the first coordinate along the average's gradient.
    fn reflection(&self, design: &Design) -> Result<Option<Reflection>> {
        // A max or a min has kinks along the assets' own axes, where the points are most even.
        let is_wanted = design.sampler == Sampler::Stratified
            || design.sampler != Sampler::Pseudo && !self.is_rainbow();
        if !is_wanted {
            return Ok(None);
        }
        let direction = self.directions(design, vec![self.whole()])?.remove(0);
        Ok(direction.and_then(|direction| Reflection::onto(&direction)))
    }

    /// The gradient of the average, on each of these underlyings, among the leading normals.
    fn directions(
        &self,
        design: &Design,
        underlyings: Vec<Underlying>,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        let Setup { model, grid, .. } = self.setup;
        let probe = |underlying| {
            // Under a random rate, only the contract itself knows how to discount.
            if model.has_random_rate() {
                return Claim::plain(self.claim.terms[0].clone());
            }
            let whole = self.setup.schedule();
            let schedule =
                Schedule::new(whole.times_on(grid)).on(underlying).maturing(whole.maturity());
            Claim::plain(average_term(
                &schedule,
                AveragePayoff { is_log: false, ..self.average.average() },
                None,
            ))
        };
        let (integrand, roles) =
            design.simulation(self.setup, &Vec::from_iter(underlyings.into_iter().map(probe)))?;
        // A block probes 128 normals at once.
        let leading = (roles.len() * grid.steps()).min(128.max(2 * roles.len()));
        Ok(steepest_directions(&*integrand, leading))
    }

    /// An underlying that moves with all the assets, as the level does on average.
    fn whole(&self) -> Underlying {
        if self.is_rainbow() {
            Underlying::geometric()
        } else {
            self.setup.schedule().underlying().clone()
        }
    }

    fn is_rainbow(&self) -> bool {
        self.setup.schedule().underlying().combination().is_rainbow(self.setup.model.assets())
    }

    fn streams(&self) -> Streams {
        Streams::new(self.setup.job.method.seed, Purpose::Pilot)
    }
}
