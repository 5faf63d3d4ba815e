//! Pilot runs, which choose the sampler, the path construction and the importance sampling shifts.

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
    Mixture, Subspace, average_part, find_mixture, steepest_directions,
};
use pathfold_kernels::random::{Purpose, Streams};

use super::{Design, path_count};
use crate::setup::Setup;
use crate::{Construction, Error, Result, Sampler, Schedule, Technique, Underlying};

/// In `benches/rules.rs`, principal components beat the Brownian bridge at 128 steps and lose to it at 256.
const MOST_COMPONENT_STEPS: usize = 192;
/// The fewest and the most points of a bridge that get Sobol normals, for a script that jumps.
const EVEN_BRIDGE_POINTS: [usize; 2] = [16, 64];
const PILOT_PATHS: usize = 1_024;
/// A payoff X is rare, and gets importance sampling, if `(E|X|)² / E[X²]` is at most this. For a
/// digital, the ratio is the probability of paying.
const RARE: f64 = 0.02;
/// The threshold in place of `RARE` when vol × √T > 1. It catches any payoff that grows with the level,
/// whose heavy tail then skews the replicates and can spoil the control variates.
const RARE_WHEN_WIDE: f64 = 0.4;
/// The most assets for which `RARE_WHEN_WIDE` applies, as the search for shifts is quadratic in the assets.
const MOST_WIDE_ASSETS: usize = 8;
/// Up to this many assets, each gets importance sampling shifts of its own.
const MOST_SHIFTED_ASSETS: usize = 64;

/// A claim's values on the pseudo-random pilot paths, indexed by path and then by the claim's row.
pub fn sample(
    driver: &Driver,
    setup: &Setup,
    design: &Design,
    claim: &Claim,
) -> Result<Array2<f64>> {
    let (integrand, _) = design.simulation(setup, [claim])?;
    let noise = Noise::pseudo(Streams::new(setup.job.method.seed, Purpose::Pilot))
        .in_precision(design.precision);
    let mut values = Array2::zeros((PILOT_PATHS, claim.shape.rows()));
    Sampling::new(driver, &*integrand, &noise)
        .collect(values.as_slice_mut().expect("it is new"))?;
    if values.iter().all(|value| value.is_finite()) {
        Ok(values)
    } else {
        Err(setup.explained(not_finite()))
    }
}

/// The mean of `of(value)`, summed in order so that no choice depends on the processor's rounding.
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
    /// Chooses the sampler, antithetic pairs, path construction, importance mixture and reflection.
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
            // Shifts are sought among the leading normals, so those must carry most of the path's variance.
            true => is_shifted.then_some(Construction::BrownianBridge),
            false => Some(given.construction.unwrap_or_else(|| self.usual_construction())),
        };
        if design.sampler == Sampler::Sobol
            && design.construction == Some(Construction::BrownianBridge)
        {
            self.lead_with_dates(design)?;
        }
        if is_shifted {
            design.mixture = self.mixture(design)?;
        }
        if is_pseudo && design.mixture.is_none() {
            design.construction = None;
        }
        design.reflection = self.reflection(design)?;
        Ok(())
    }

    /// For a script that jumps on its dates, spends the Sobol points on those dates.
    fn lead_with_dates(&self, design: &mut Design) -> Result<()> {
        let (contract, schedule) = (&self.setup.contract, self.setup.schedule());
        if contract.as_script().is_some()
            && contract.may_jump()
            && !schedule.sees_extremes()
            && design.conditioning.is_none()
        {
            let factors = self.setup.paths().stepper()?.layout().factors();
            design.leading_dates = schedule.dates().to_vec();
            let [fewest, most] = EVEN_BRIDGE_POINTS;
            // Jumps bypass the bridge, so their normals are not in order of importance.
            design.even_rows = (!self.setup.model.has_jumps())
                .then(|| factors * schedule.dates().len().clamp(fewest, most));
        }
        Ok(())
    }

    /// Principal components cost O(steps²) a path, which pays off for an average of lognormal levels. It does not for a
    /// floating strike, which also needs the final level, or under stochastic variance.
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

    /// Searches for importance sampling shifts along the underlying as a whole, and along each asset.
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

    /// The subspace to search for a shift. It is spanned by `direction`, a tilt of it in time, and the
    /// factors other than the prices' Brownian motions, such as variance and jumps.
    fn subspace(&self, mut direction: Vec<f64>, roles: &[Role]) -> Subspace {
        let (factors, has_jumps) = (roles.len(), self.setup.model.has_jumps());
        if has_jumps {
            direction.resize(factors * self.setup.grid.steps(), 0.0);
        }
        // Coordinate `shape * factors + factor` drives one factor's basis function in time, the broadest first.
        let coordinates = || (0..direction.len()).map(|index| (index / factors, index % factors));
        let tilted =
            coordinates().map(|(shape, factor)| if shape == 1 { direction[factor] } else { 0.0 });
        let others = coordinates().map(|(shape, factor)| match roles[factor] {
            // Jump factors bypass the path construction: each step has its own coordinate.
            Role::Jump if has_jumps => 1.0,
            Role::Price if factors > 1 => 0.0,
            _ => f64::from(shape == 0),
        });
        let (tilted, others) = (tilted.collect(), others.collect());
        Subspace::new([direction, tilted, others])
    }

    /// The reflection that aligns the first coordinate with the gradient of the payoff's average.
    fn reflection(&self, design: &Design) -> Result<Option<Reflection>> {
        // A max or a min has kinks along the assets' own axes, where quasi-random points are already most uniform.
        let is_wanted = design.sampler == Sampler::Stratified
            || design.sampler != Sampler::Pseudo && !self.is_rainbow();
        if !is_wanted {
            return Ok(None);
        }
        let direction = self.directions(design, vec![self.whole()])?.remove(0);
        Ok(direction.and_then(|direction| Reflection::onto(&direction)))
    }

    /// For each underlying, the gradient of the payoff's average with respect to the leading normals.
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
            Claim::plain(average_part(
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

    /// An underlying that moves with all the assets: the contract's own, or the geometric mean for a max or a min.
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
