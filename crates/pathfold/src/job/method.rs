//! How a job is simulated.

use pathfold_core::check::{self, MAX_AMOUNT, MAX_DATES, MAX_PATHS};
use pathfold_core::keywords;
use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::{
    Bumps, Construction, Error, Greek, GreekMethod, Lsm, Multilevel, Precision, Result, Sampler,
    Scheme, Sticky,
};

keywords! {
    /// A variance reduction technique. Techniques combine with one another and with every sampler.
    #[non_exhaustive]
    pub enum Technique {
        /// Pairs each path with its mirror image.
        Antithetic = "antithetic",
        /// Control variates: corrects the price by related quantities whose means are known.
        Control = "control",
        /// Importance sampling: shifts the paths to where the product pays, and weights them by the likelihood ratio.
        Importance = "importance",
        /// Conditional Monte Carlo: integrates one normal out in closed form.
        Conditioning = "conditioning",
    }
}

/// How to simulate. What is left as `None` is chosen for the job.
///
/// A [`Valuation`](crate::Valuation) holds the method with those choices made. Given back with the
/// same model and product, it repeats the result.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Method {
    /// The number of paths to run. With a `tolerance`, the maximum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<u64>,
    /// The standard error at which to stop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    /// The seed of the random numbers. The default is 0.
    pub seed: u64,
    /// The confidence level of the interval. The default is 0.95.
    pub confidence: f64,
    /// The discretization scheme.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<Scheme>,
    /// The least number of time steps to maturity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<usize>,
    /// Whether to measure the bias, remove what can be removed, and allow for the rest in the
    /// interval. The default is to do so unless both `scheme` and `steps` are given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measure_bias: Option<bool>,
    /// The source of sample points, such as pseudo-random numbers or a Sobol sequence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampler: Option<Sampler>,
    /// The path construction, such as a Brownian bridge, for every sampler but the pseudo-random one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub construction: Option<Construction>,
    /// The variance reduction techniques to use. An empty list turns them all off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variance_reduction: Option<Vec<Technique>>,
    /// The accuracy of the normals and the exponentials. The default is single, unless the run could be so
    /// accurate that the difference would show.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<Precision>,
    /// The Greeks to estimate, from the same paths as the price.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub greeks: Vec<Greek>,
    /// How to estimate the Greeks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greek_method: Option<GreekMethod>,
    /// The sizes of the bumps, if the Greeks are to come from bumps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bumps: Option<Bumps>,
    /// Which quoted vols stay still when a Greek or a scenario moves the spot. The default is each strike's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sticky: Option<Sticky>,
    /// Settings for multilevel Monte Carlo, which runs to a target RMSE. `steps` then applies to the coarsest level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multilevel: Option<Multilevel>,
    /// Settings for early exercise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lsm: Option<Lsm>,
    /// Whether to give a script's or a Bermudan's expected cash flows.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cash_flows: bool,
}

impl Method {
    /// A method with everything left to the engine.
    pub fn new() -> Self {
        Self {
            paths: None,
            tolerance: None,
            seed: 0,
            confidence: 0.95,
            scheme: None,
            steps: None,
            measure_bias: None,
            sampler: None,
            construction: None,
            variance_reduction: None,
            precision: None,
            greeks: Vec::new(),
            greek_method: None,
            bumps: None,
            sticky: None,
            multilevel: None,
            lsm: None,
            cash_flows: false,
        }
    }

    /// Pseudo-random numbers and no variance reduction.
    pub fn plain() -> Self {
        Self::new().sampler(Sampler::Pseudo).variance_reduction([])
    }

    /// Sets [`paths`](#structfield.paths).
    pub fn paths(self, paths: u64) -> Self {
        Self { paths: Some(paths), ..self }
    }

    /// Sets [`tolerance`](#structfield.tolerance).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets [`seed`](#structfield.seed).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets [`confidence`](#structfield.confidence).
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// Sets [`scheme`](#structfield.scheme).
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme: Some(scheme), ..self }
    }

    /// Sets [`steps`](#structfield.steps).
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Sets [`measure_bias`](#structfield.measure_bias).
    pub fn measure_bias(self, measure_bias: bool) -> Self {
        Self { measure_bias: Some(measure_bias), ..self }
    }

    /// Sets [`sampler`](#structfield.sampler).
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler: Some(sampler), ..self }
    }

    /// Sets [`construction`](#structfield.construction).
    pub fn construction(self, construction: Construction) -> Self {
        Self { construction: Some(construction), ..self }
    }

    /// Sets [`variance_reduction`](#structfield.variance_reduction).
    pub fn variance_reduction(self, techniques: impl Into<Vec<Technique>>) -> Self {
        Self { variance_reduction: Some(techniques.into()), ..self }
    }

    /// Sets [`precision`](#structfield.precision).
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Sets [`greeks`](#structfield.greeks).
    pub fn greeks(self, greeks: impl Into<Vec<Greek>>) -> Self {
        Self { greeks: greeks.into(), ..self }
    }

    /// Sets [`greek_method`](#structfield.greek_method).
    pub fn greek_method(self, greek_method: GreekMethod) -> Self {
        Self { greek_method: Some(greek_method), ..self }
    }

    /// Sets [`bumps`](#structfield.bumps).
    pub fn bumps(self, bumps: Bumps) -> Self {
        Self { bumps: Some(bumps), ..self }
    }

    /// Sets [`sticky`](#structfield.sticky).
    pub fn sticky(self, sticky: Sticky) -> Self {
        Self { sticky: Some(sticky), ..self }
    }

    /// Sets [`multilevel`](#structfield.multilevel).
    pub fn multilevel(self, multilevel: Multilevel) -> Self {
        Self { multilevel: Some(multilevel), ..self }
    }

    /// Sets [`lsm`](#structfield.lsm).
    pub fn lsm(self, lsm: Lsm) -> Self {
        Self { lsm: Some(lsm), ..self }
    }

    /// Sets [`cash_flows`](#structfield.cash_flows).
    pub fn cash_flows(self, cash_flows: bool) -> Self {
        Self { cash_flows, ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&str] = &[
        "paths",
        "tolerance",
        "seed",
        "confidence",
        "scheme",
        "steps",
        "measure_bias",
        "sampler",
        "construction",
        "variance_reduction",
        "precision",
        "greeks",
        "greek_method",
        "bumps",
        "sticky",
        "multilevel",
        "lsm",
        "cash_flows",
    ];

    pub(crate) fn fixes_the_steps(&self) -> bool {
        self.scheme.is_some() && self.steps.is_some()
    }

    /// False for multilevel, which estimates its bias from its own levels.
    pub(crate) fn measures_bias(&self) -> bool {
        self.measure_bias.unwrap_or(!self.fixes_the_steps()) && self.multilevel.is_none()
    }

    /// Whether `variance_reduction` lists a technique. `None` if the choice is left to the engine.
    pub(crate) fn asks_for(&self, technique: Technique) -> Option<bool> {
        self.variance_reduction.as_ref().map(|list| list.contains(&technique))
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.construction.is_some() && self.sampler == Some(Sampler::Pseudo) {
            return Err(Error::invalid(
                "method.construction",
                "changes nothing for the pseudo sampler; leave it out, or use sobol",
            ));
        }
        self.bumps.unwrap_or_default().check()?;
        // One path gives no error bar.
        check::count("method.paths", self.paths.unwrap_or(2), 2, MAX_PATHS)?;
        check::positive("method.tolerance", self.tolerance.unwrap_or(1.0), MAX_AMOUNT)?;
        check::positive("method.confidence", self.confidence, 1.0 - 1e-9)?;
        check::count("method.steps", self.steps.unwrap_or(1) as u64, 1, MAX_DATES as u64)
    }
}

impl Default for Method {
    fn default() -> Self {
        Self::new()
    }
}

impl FromValue for Method {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, Self::FIELDS)?;
        Ok(Self {
            paths: fields.optional("paths")?,
            tolerance: fields.optional("tolerance")?,
            seed: fields.or_default("seed")?,
            confidence: fields.optional("confidence")?.unwrap_or(Self::new().confidence),
            scheme: fields.unless_auto("scheme")?,
            steps: fields.unless_auto("steps")?,
            measure_bias: fields.unless_auto("measure_bias")?,
            sampler: fields.unless_auto("sampler")?,
            construction: fields.unless_auto("construction")?,
            variance_reduction: fields.unless_auto("variance_reduction")?,
            precision: fields.unless_auto("precision")?,
            greeks: fields.or_default("greeks")?,
            greek_method: fields.unless_auto("greek_method")?,
            bumps: fields.optional("bumps")?,
            sticky: fields.optional("sticky")?,
            multilevel: fields.optional("multilevel")?,
            lsm: fields.optional("lsm")?,
            cash_flows: fields.or_default("cash_flows")?,
        })
    }
}

pathfold_core::deserialize_as_field!(Method, "method");
