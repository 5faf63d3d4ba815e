//! Looking at a job before it runs, to point the sampler and the importance shifts.

use pathfold_core::driver::Driver;
use pathfold_core::integrand::Shape;
use pathfold_core::path::{Claim, Combination};
use pathfold_core::payoff::Outline;
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::sampler::{Noise, Reflection};
use pathfold_core::sampling::Sampling;
use pathfold_core::technique::{Mixture, Subspace, find_mixture, steepest_directions};

use crate::claims::outline_term;
use crate::design::Design;
use crate::request::Request;
use crate::{Result, Sampler, Underlying};

const PILOT_PATHS: u64 = 1_024;
/// A payoff is rare if its squared mean is less than this share of its mean square. For a digital,
/// that is its chance of paying.
const RARE: f64 = 0.02;
/// The same share when the log-level spreads by more than one. It takes in any payoff that grows with
/// the level, whose tail then skews the replicates and can spoil the controls.
const RARE_WHEN_WIDE: f64 = 0.4;
/// The search for shifts grows with the square of the assets. Past this, only rarity repays it.
const MOST_WIDE_ASSETS: usize = 8;
/// Up to this many assets, each gets shifts of its own.
const MOST_SHIFTED_ASSETS: usize = 64;

pub struct Steering<'a> {
    pub driver: &'a Driver,
    pub request: &'a Request<'a>,
    /// The claim, without built-in controls.
    pub claim: &'a Claim,
    pub outline: &'a Outline,
}

impl Steering<'_> {
    pub fn is_rare(&self, design: &Design) -> Result<bool> {
        let (integrand, _) = design.paths(self.request, [self.claim])?;
        let noise = Noise::pseudo(self.streams());
        let mut sampling = Sampling::new(self.driver, &*integrand, &noise);
        sampling.extend_to(PILOT_PATHS)?;
        let (mean, variance) =
            sampling.summary(0).map(|summary| (summary.mean.value, summary.variance))?;
        let is_wide =
            self.request.deviation() > 1.0 && self.request.model().assets() <= MOST_WIDE_ASSETS;
        let rare = if is_wide { RARE_WHEN_WIDE } else { RARE };
        // A payoff of either sign can have a small mean without being rare. Shifts do it no harm.
        Ok(mean * mean <= rare * (variance + mean * mean))
    }

    /// Whether there are so many ways to pay that shifts could not cover them.
    pub fn has_too_many_modes(&self) -> bool {
        self.has_rivals() && self.request.model().assets() > MOST_SHIFTED_ASSETS
    }

    /// Looks for shifts along the trigger and along each asset, tilted in time, and with the first
    /// factor: a variance, a count of jumps or a clock.
    pub fn mixture(&self, design: &Design) -> Result<Option<Mixture>> {
        let (assets, underlying) =
            (self.request.model().assets(), self.request.schedule.underlying());
        let alone = |asset| {
            Underlying::basket()
                .weights((0..assets).map(|other| f64::from(other == asset)).collect::<Vec<f64>>())
        };
        let is_several = (2..=MOST_SHIFTED_ASSETS).contains(&assets)
            && underlying.combination() != Combination::Geometric;
        let leads = [self.whole()].into_iter().chain((0..assets).filter(|_| is_several).map(alone));
        let (integrand, factors) = design.paths(self.request, [self.claim])?;
        let has_jumps = self.request.model().has_jumps();
        let subspace = |mut direction: Vec<f64>| {
            let length =
                if has_jumps { factors * self.request.grid.steps() } else { direction.len() };
            direction.resize(length, 0.0);
            let tilted =
                (0..length)
                    .map(|j| {
                        if (factors..2 * factors).contains(&j) {
                            direction[j - factors]
                        } else {
                            0.0
                        }
                    })
                    .collect();
            let first_factor = (0..length)
                .map(|j| f64::from(assets == 1 && (j == 0 || has_jumps && j % factors == 0)))
                .collect();
            Subspace::new([direction, tilted, first_factor])
        };
        let subspaces: Vec<Subspace> =
            self.directions(design, leads)?.into_iter().flatten().map(subspace).collect();
        find_mixture(self.driver, &*integrand, &subspaces, self.streams())
    }

    /// Points the first coordinate along the trigger's gradient.
    pub fn reflection(&self, design: &Design) -> Result<Option<Reflection>> {
        // A max or a min has kinks along the assets' own axes, where the points are most even.
        let is_wanted = design.sampler == Sampler::Stratified
            || design.sampler != Sampler::Pseudo && !self.has_rivals();
        if !is_wanted {
            return Ok(None);
        }
        Ok(self
            .directions(design, [self.whole()])?
            .remove(0)
            .and_then(|direction| Reflection::onto(&direction)))
    }

    /// The gradient of the trigger, on each of these underlyings, among the leading normals.
    fn directions(
        &self,
        design: &Design,
        underlyings: impl IntoIterator<Item = Underlying>,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        let request = self.request;
        let probe = |underlying| {
            let schedule = request.schedule.plain_on(&request.grid, false).on(underlying);
            let trigger = Outline { is_log: false, ..self.outline.trigger() };
            // Under a random rate, only the payoff itself knows how to discount.
            let term = if request.model().rate().is_some() {
                outline_term(&schedule, trigger, None)
            } else {
                self.claim.terms[0].clone()
            };
            Claim { terms: vec![term], shape: Shape::default() }
        };
        let (integrand, factors) =
            design.paths(request, &underlyings.into_iter().map(probe).collect::<Vec<Claim>>())?;
        Ok(steepest_directions(
            &*integrand,
            (factors * request.grid.steps()).min(128.max(2 * factors)),
        ))
    }

    /// An underlying that moves with all the assets, as the level does on average.
    fn whole(&self) -> Underlying {
        if self.has_rivals() {
            Underlying::geometric()
        } else {
            self.request.schedule.underlying().clone()
        }
    }

    fn has_rivals(&self) -> bool {
        self.request.schedule.underlying().combination().has_rivals(self.request.model().assets())
    }

    fn streams(&self) -> Streams {
        Streams::new(self.request.job.method.seed, Purpose::Pilot)
    }
}
