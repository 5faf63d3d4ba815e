//! A request with every choice made, ready to simulate.

use pathfold_core::driver::Driver;
use pathfold_core::integrand::Shape;
use pathfold_core::path::{Claim, Level, Term};
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::stats::{Doubt, Summary, interval_multiplier};
use pathfold_core::stop::Stop;
use pathfold_lsm::{Problem, Trained};

use crate::request::{Request, Subject};
use crate::{Method, Result, Sampler, Valuation};

pub struct Plan<'a> {
    pub request: &'a Request<'a>,
    pub claim: Claim,
    pub stop: Stop,
    method: Method,
    trained: Option<Trained>,
}

impl<'a> Plan<'a> {
    /// Does whatever comes before the pricing paths, such as fitting an exercise policy.
    pub fn new(driver: &Driver, request: &'a Request<'a>) -> Result<Self> {
        let (model, given) = (request.model(), &request.job.method);
        let paths = given.paths.unwrap_or_else(|| default_paths(request));
        let mut method = given
            .clone()
            .paths(paths)
            .scheme(request.stepping.scheme)
            .steps(request.steps)
            .sampler(Sampler::Pseudo)
            .variance_reduction([]);
        let (claim, trained) = match &request.subject {
            Subject::Payoff(payoff) => {
                let today = Level::new(request.schedule.underlying(), model.spots()).today();
                let is_certain = request.schedule.is_certain(model) || payoff.is_settled(today);
                let terms = vec![Term::payoff(request.schedule.clone(), payoff.clone())];
                (Claim { terms, shape: Shape { is_certain, ..Shape::default() } }, None)
            }
            Subject::EarlyExercise(option) => {
                let problem =
                    Problem::new(option, model, request.stepping.scheme, &request.grid, false)?;
                let settings =
                    method.lsm.insert(problem.resolve(&given.lsm.clone().unwrap_or_default())?);
                let trained =
                    problem.train(driver, settings, Streams::new(given.seed, Purpose::Training))?;
                (trained.claim.clone(), Some(trained))
            }
        };
        Ok(Self {
            request,
            claim,
            stop: Stop { samples: paths, tolerance: given.tolerance },
            method,
            trained,
        })
    }

    pub fn valuation(&self, summary: &Summary) -> Valuation {
        let (mut price, mut std_error) = (summary.mean.value, summary.mean.std_error);
        let mut warnings = self.request.model().warnings();
        let floor = self.trained.as_ref().and_then(|trained| trained.floor);
        match (&self.trained, floor) {
            (Some(Trained { is_exercised_today: true, .. }), Some(floor)) => {
                (price, std_error) = (floor, 0.0)
            }
            _ => {
                warnings.extend(self.trained.iter().flat_map(|trained| trained.warnings.clone()));
                warnings.extend(self.warnings(summary));
            }
        }
        let reach = std_error * interval_multiplier(self.method.confidence, summary.freedom);
        // Adding 0 turns -0 into 0.
        let at_least_floor = |value: f64| floor.map_or(value, |floor| value.max(floor)) + 0.0;
        Valuation {
            id: self.request.job.id.clone(),
            price: at_least_floor(price),
            std_error,
            ci: [price - reach, price + reach].map(at_least_floor),
            paths: summary.samples,
            method: self.method.clone(),
            warnings,
        }
    }

    fn warnings(&self, summary: &Summary) -> impl Iterator<Item = String> {
        let doubt = summary.doubt.map(|doubt| match doubt {
            Doubt::NoSpread if summary.mean.value == 0.0 => "no path paid, so the error bar cannot be trusted",
            Doubt::NoSpread => "every path paid the same, so the error bar cannot be trusted",
            Doubt::FewPaths => "a handful of paths carries most of the variance, so the error bar cannot be trusted",
        });
        let missed = self.stop.tolerance.filter(|_| !self.stop.is_met(summary));
        let missed = missed.map(|tolerance| format!("tolerance {tolerance:e} was not reached"));
        let bias = self
            .request
            .stepping
            .warning(self.stop.tolerance, summary.mean.value)
            .filter(|_| !self.claim.shape.is_certain);
        missed.into_iter().chain(doubt.map(str::to_owned)).chain(bias)
    }
}

/// A power of two that keeps the work to a fraction of a second, or with a tolerance to a minute or so.
fn default_paths(request: &Request) -> u64 {
    let work = (request.grid.steps() * request.model().assets()).max(1) as u64;
    let (budget, most): (u64, u64) = if request.job.method.tolerance.is_some() {
        (1 << 35, 1 << 32)
    } else {
        (1 << 25, 1 << 18)
    };
    1 << (budget / work).clamp(1 << 10, most).ilog2()
}
