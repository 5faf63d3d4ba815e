//! The rows for a job's Greeks, and how each Greek is read from them.

mod choice;
mod terms;

use std::sync::Arc;

pub use choice::MethodChoice;
use choice::is_usual;
use pathfold_core::greeks::{
    Adjoint, BumpError, Coupled, Estimator, FiniteDifferences, GreekRows, Legs, Pins, Smoothing,
};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::simulation::{Claim, ClaimPart, PathFunction};
use pathfold_core::stats::{RowSum, Summary};
use pathfold_kernels::random::{Purpose, Streams};

use super::{Design, Plan, pilot};
use crate::setup::Setup;
use crate::{Bumps, Error, Estimate, Greek, GreekMethod, Greeks, Method, Policy, Product, Result};

/// One number of a Greek.
#[derive(Clone)]
struct Readout {
    row_sum: RowSum,
    source: BiasSource,
}

/// Where a number comes from, which says what bias it has besides the steps'.
#[derive(Clone, Copy)]
enum BiasSource {
    Exact,
    /// At most this share of the Greek.
    Share(f64),
    Bump(BumpError),
    Adjoint {
        /// The relative bias that smoothing may leave.
        smoothing: f64,
        /// The scale of the Greek's parameter: how far it moves before the price bends.
        scale: f64,
    },
}

/// How a run's extra rows become Greeks.
#[derive(Default)]
pub struct GreekPlan {
    pub method: Option<GreekMethod>,
    sources: Vec<BiasSource>,
    /// For each number in a script's terms, the term's name if it can be moved.
    terms: Vec<Option<String>>,
    /// See [`MethodChoice::doubt`].
    doubt: Option<&'static str>,
}

/// A claim, as its Greeks' rows are added.
struct Builder<'a> {
    setup: &'a Setup<'a>,
    policy: Option<&'a Policy>,
    claim: &'a mut Claim,
    rows: GreekRows,
    /// For each of the rows, once it has been provided for.
    readouts: Vec<Option<Readout>>,
}

impl GreekPlan {
    /// Adds the Greeks' rows to the claim, and their bumps to the design.
    pub fn new(
        driver: &Driver,
        setup: &Setup,
        choice: MethodChoice,
        policy: Option<&Policy>,
        claim: &mut Claim,
        design: &mut Design,
    ) -> Result<Self> {
        if choice.method.is_none() {
            return Ok(Self::default());
        }
        let rows = setup.greek_rows();
        let mut builder =
            Builder { setup, policy, claim, rows, readouts: vec![None; rows.count()] };
        choice.estimator.into_iter().for_each(|estimator| builder.add_estimator(estimator));
        if let Some(pins) = &choice.pins {
            builder.add_coupled(driver, design, pins)?;
        }
        if choice.has_adjoint {
            builder.add_adjoint()?;
        }
        let terms = builder.add_terms(driver, design)?;
        builder.add_bumps(design)?;
        let (row_sums, sources): (Vec<_>, _) = builder
            .readouts
            .into_iter()
            .flatten()
            .map(|readout| (readout.row_sum, readout.source))
            .unzip();
        claim.shape.readout = Some(row_sums.into());
        Ok(Self { method: choice.method, sources, terms, doubt: choice.doubt })
    }

    pub fn warnings(&self, product: &Product) -> impl Iterator<Item = String> {
        let doubt = self.doubt.map(|reason| {
            format!("{reason}, so the adjoint's Greeks may be off by more than their error bars; check them by greek_method bump")
        });
        doubt.into_iter().chain(self.term_warning(product))
    }

    /// Whether any Greek is a finite difference whose bias can be allowed for.
    pub fn has_bumps(&self) -> bool {
        self.sources.iter().any(|source| matches!(source, BiasSource::Bump(_)))
    }
}

impl Builder<'_> {
    fn missing(&self) -> GreekRows {
        self.rows.only(|greek| self.readouts[self.rows.range(greek)].iter().any(Option::is_none))
    }

    /// Adds a quantity that reads the price's own record, and gives the number of its first row.
    fn push(&mut self, quantity: Arc<dyn PathFunction>) -> usize {
        let first = self.claim.shape.extras;
        self.claim.shape.extras += quantity.rows();
        self.claim.terms.push(ClaimPart::function(self.claim.terms[0].schedule.clone(), quantity));
        first
    }

    /// Sets the readouts of `some` of the Greeks. `readout` takes a row's index among those Greeks.
    fn provide(&mut self, some: GreekRows, readout: impl Fn(usize) -> Readout) {
        for greek in GreekRows::ALL {
            let own = &mut self.readouts[self.rows.range(greek)];
            own.iter_mut()
                .zip(some.range(greek))
                .for_each(|(slot, row)| *slot = Some(readout(row)));
        }
    }

    fn add_estimator(&mut self, estimator: Estimator) {
        // The price is read from the same record, which saves making its levels twice.
        self.claim.terms[0].schedule = estimator.schedule(&self.claim.terms[0].schedule);
        let first = self.push(Arc::new(estimator));
        self.provide(self.rows.only(is_usual), |row| Readout {
            row_sum: RowSum::of_row(first + row),
            source: BiasSource::Exact,
        });
    }

    fn add_coupled(&mut self, driver: &Driver, design: &Design, pins: &Pins) -> Result<()> {
        let (setup, own) = (self.setup, self.rows.only(Coupled::gives));
        let legs = Legs::new(&setup.contract);
        let part = ClaimPart::function(setup.schedule().clone(), Arc::new(legs.clone()));
        let values = pilot::sample(driver, setup, design, &Claim::plain(part))?;
        let means = Vec::from_iter(
            values.columns().into_iter().map(|column| pilot::mean(column, |value| value)),
        );
        let legs = (legs, Legs::baselines(&means));
        let first =
            self.push(Arc::new(Coupled::new(setup.paths(), pins, legs, own, &setup.fitter)?));
        self.provide(own, |row| Readout {
            row_sum: RowSum::of_row(first + row),
            source: BiasSource::Share(Coupled::BIAS),
        });
        Ok(())
    }

    fn add_adjoint(&mut self) -> Result<()> {
        let (setup, has_quotes) = (self.setup, self.rows.has(Greek::VegaByQuote));
        let own = self.missing().only(|greek| match greek {
            Greek::Gamma | Greek::ByTerm | Greek::VegaByQuote => false,
            Greek::Vega | Greek::VegaByExpiry => !has_quotes,
            _ => true,
        });
        let decider = self.policy.map(|policy| setup.problem()?.decider(policy)).transpose()?;
        let Method { paths, tolerance, seed, .. } = setup.job.method;
        let paths = tolerance.is_none().then_some(paths.unwrap_or_default());
        let smoothing = Smoothing::new(paths, Streams::new(seed, Purpose::Pilot).part(1));
        let Some(adjoint) =
            Adjoint::new(setup.paths(), &*setup.contract, decider, own, smoothing, &setup.fitter)?
                .map(Arc::new)
        else {
            // Bumps take its place, where they can.
            return if has_quotes { Err(unsteady_fit()) } else { Ok(()) };
        };
        let (first, smoothing) =
            (self.push(adjoint.clone()), if adjoint.smooths() { smoothing.bias() } else { 0.0 });
        let readout = |parts: &[(usize, f64)], offset: usize, scale: f64| {
            let parts = parts.iter().map(|&(row, weight)| (first + offset + row, weight)).collect();
            Readout {
                row_sum: RowSum { parts, ..RowSum::default() },
                source: BiasSource::Adjoint { smoothing, scale },
            }
        };
        let errors =
            FiniteDifferences::new(setup.paths(), &*setup.contract, Bumps::new()).errors(own);
        self.provide(own, |row| {
            readout(&adjoint.row_sum(row).parts, 0, errors[row].map_or(0.0, |error| error.scale))
        });
        if !has_quotes {
            return Ok(());
        }
        let (mut by_quote, mut by_expiry, mut vegas) = (Vec::new(), Vec::new(), Vec::new());
        for (asset, surface) in setup.model.fitted_surfaces().iter().enumerate() {
            let (profile, vol) = (adjoint.profile_rows(asset), setup.model.vega_vol(asset));
            let responses = surface.responses(profile.len()).ok_or_else(unsteady_fit)?;
            let together = |responses: &[Vec<(usize, f64)>]| {
                let mut sum = Vec::from_iter((0..profile.len()).map(|node| (node, 0.0)));
                responses.iter().flatten().for_each(|&(node, slope)| sum[node].1 += slope);
                readout(&sum, profile.start, vol)
            };
            by_quote.extend(responses.iter().map(|response| readout(response, profile.start, vol)));
            vegas.push(together(&responses));
            let mut later = &responses[..];
            for smile in surface.smiles() {
                by_expiry.extend(later.split_off(..smile.quotes.len()).map(together));
            }
        }
        self.provide(self.rows.only(|greek| greek == Greek::VegaByExpiry), |row| {
            by_expiry[row].clone()
        });
        self.provide(self.rows.only(|greek| greek == Greek::VegaByQuote), |row| {
            by_quote[row].clone()
        });
        self.provide(self.rows.only(|greek| greek == Greek::Vega), |row| vegas[row].clone());
        Ok(())
    }

    /// Gives every missing Greek by bumps, whose rows come after all the claim's own.
    fn add_bumps(&mut self, design: &mut Design) -> Result<()> {
        let (setup, rest, first) = (self.setup, self.missing(), self.claim.shape.extras);
        if rest.count() > 0 {
            let differences = FiniteDifferences::new(
                design.paths(setup),
                &*setup.contract,
                setup.job.method.bumps.unwrap_or_default(),
            )
            .with_ladder(rest);
            let (row_sums, errors) = (differences.row_sums(rest, first), differences.errors(rest));
            design.bumped_models = Some(differences.bumped_models(rest, &setup.fitter)?);
            self.provide(rest, |row| Readout {
                row_sum: row_sums[row].clone(),
                source: errors[row].map_or(BiasSource::Exact, BiasSource::Bump),
            });
        }
        Ok(())
    }
}

fn unsteady_fit() -> Error {
    let reason = "vega_by_quote cannot go with these other Greeks, as the correlation is singular or a small move changes which quotes are fitted; ask for it apart from them";
    Error::invalid("method.greeks", reason)
}

impl Plan<'_> {
    /// The Greeks of a run. Their allowances take in the bumps, the smoothing and the policy, besides the steps.
    pub fn greeks(&self, Summary { mean, extras, .. }: &Summary) -> Greeks {
        let policy_bias = self.policy_bias.map_or(0.0, |bias| bias.total());
        let with_allowance = |(greek, source): (&Estimate, &BiasSource)| {
            let mut greek = *greek;
            greek.bias += match *source {
                BiasSource::Exact => 0.0,
                BiasSource::Share(share) => share * greek.value.abs(),
                BiasSource::Bump(_) if !self.setup.job.method.measures_bias() => 0.0,
                BiasSource::Bump(error) => error.allowance(greek.value, mean.value, policy_bias),
                // A fixed policy is the best for a parameter that is a little off. The price's bend by
                // that parameter turns what it loses into an error in the slope.
                BiasSource::Adjoint { smoothing, scale } => {
                    let size = greek.value.abs();
                    size * smoothing
                        + if scale > 0.0 { (2.0 * policy_bias * size / scale).sqrt() } else { 0.0 }
                }
            };
            greek
        };
        self.read_greeks(&Vec::from_iter(
            extras.iter().zip(&self.greeks.sources).map(with_allowance),
        ))
    }

    /// Greeks that are all exactly 0.
    pub fn vanishing_greeks(&self) -> Greeks {
        self.read_greeks(&vec![Estimate::default(); self.greeks.sources.len()])
    }

    fn read_greeks(&self, estimates: &[Estimate]) -> Greeks {
        Greeks::read(
            self.setup.greek_rows(),
            estimates,
            &self.greeks.terms,
            self.setup.job.model.surfaces(),
        )
    }
}
