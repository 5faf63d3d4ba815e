//! How the exercise policy is fitted.

use std::sync::Arc;

use pathfold_core::check::{self, MAX_PATHS};
use pathfold_core::contract::{BasisTerms, Contract, OfferShape};
use pathfold_core::model::Layout;
use pathfold_core::{Error, Result, Row};
use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::basis::{Basis, CustomBasis, Regressors};
use crate::policy::{Conditions, Fitted, MAX_DEGREE, Policy, Strategy, Subject};

const MAX_PARTITIONS: u64 = 1_024;
const MAX_CUSTOM_FUNCTIONS: u64 = 256;

/// Settings for Longstaff-Schwartz. What is left unset is chosen for the job.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lsm {
    /// How many paths the policy is fitted on. They are not among those that price it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub training_paths: Option<u64>,
    /// The functions that the continuation value is regressed on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
    /// The highest degree of the basis functions, from 1 to 10.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub degree: Option<usize>,
    /// How many independent problems the paths are split into, each with its own regressions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partitions: Option<usize>,
    /// Whether to estimate the dual upper bound as well.
    pub upper_bound: bool,
    /// A policy to follow, in place of fitting one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub policy: Option<Policy>,
    #[serde(skip_serializing_if = "Option::is_none")]
    custom_basis: Option<CustomBasis>,
}

impl Lsm {
    /// Settings with everything left to the engine.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`training_paths`](#structfield.training_paths).
    pub fn training_paths(self, paths: u64) -> Self {
        Self { training_paths: Some(paths), ..self }
    }

    /// Sets [`basis`](#structfield.basis).
    pub fn basis(self, basis: Basis) -> Self {
        Self { basis: Some(basis), ..self }
    }

    /// Sets [`degree`](#structfield.degree).
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Sets [`partitions`](#structfield.partitions).
    pub fn partitions(self, partitions: usize) -> Self {
        Self { partitions: Some(partitions), ..self }
    }

    /// Turns on [`upper_bound`](#structfield.upper_bound).
    pub fn upper_bound(self) -> Self {
        Self { upper_bound: true, ..self }
    }

    /// Sets [`policy`](#structfield.policy).
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy: Some(policy), ..self }
    }

    /// Regresses on 1, the exercise value and `count` functions of your own, up to 256.
    ///
    /// `fill(prices, hidden, out)` sets a row of `out` for each. `hidden` has the rest of the
    /// state: under Heston, the variance. The functions' sizes do not matter.
    pub fn custom_basis(
        self,
        count: usize,
        fill: impl Fn(&[Row], &[Row], &mut [Row]) + Send + Sync + 'static,
    ) -> Self {
        Self { custom_basis: Some(CustomBasis { count, fill: Arc::new(fill) }), ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&str] =
        &["training_paths", "basis", "degree", "partitions", "upper_bound", "policy"];

    pub(crate) fn check(&self) -> Result<()> {
        let partitions = self.partitions.unwrap_or(1) as u64;
        check::count("method.lsm.partitions", partitions, 1, MAX_PARTITIONS)?;
        check::count(
            "method.lsm.training_paths",
            self.training_paths.unwrap_or(MAX_PATHS),
            2 * partitions,
            MAX_PATHS,
        )?;
        check::count("method.lsm.degree", self.degree.unwrap_or(1) as u64, 1, MAX_DEGREE)?;
        let own_count = self.custom_basis.as_ref().map(|basis| basis.count as u64);
        check::count("method.lsm.custom_basis", own_count.unwrap_or(0), 0, MAX_CUSTOM_FUNCTIONS)?;
        let has_family = self.basis.is_some() || self.degree.is_some();
        if own_count.is_some() && has_family {
            return Err(Error::invalid(
                "method.lsm.custom_basis",
                "takes the place of basis and degree; leave them out",
            ));
        }
        if self.policy.is_some()
            && (has_family
                || own_count.is_some()
                || self.training_paths.is_some()
                || self.partitions.is_some())
        {
            return Err(Error::invalid(
                "method.lsm.policy",
                "is already fitted; leave out the settings for fitting one",
            ));
        }
        Ok(())
    }

    /// Whether nothing is set that asks for a regression or gives a policy.
    pub(crate) fn leaves_the_fit_open(&self) -> bool {
        *self == Self { upper_bound: self.upper_bound, ..Self::new() }
    }

    /// The basis of a lattice's policy: 1 and the intrinsic value.
    pub(crate) fn of_lines() -> Self {
        Self::new().basis(Basis::Monomial).degree(1)
    }

    /// The settings with the basis and degree chosen, if they apply.
    pub(crate) fn with_family(self, offer: &OfferShape) -> Self {
        let (basis, degree) = self.family(offer);
        if self.custom_basis.is_some() { self } else { self.basis(basis).degree(degree) }
    }

    /// Settings for the audit's rival policy: the default basis, with one degree more than the default.
    pub(crate) fn rival(offer: &OfferShape, paths: u64) -> Self {
        let (basis, degree) = Self::new().family(offer);
        Self::new().basis(basis).degree(degree + 1).training_paths(paths)
    }

    /// Whether these resolved settings fit one policy on a basis as good as the default.
    pub(crate) fn is_usual(&self, offer: &OfferShape) -> bool {
        let (basis, degree) = Self::new().family(offer);
        self.basis == Some(basis)
            && self.degree >= Some(degree.min(5))
            && self.partitions == Some(1)
    }

    /// Settings for one more strategy on a policy's basis.
    pub(crate) fn like(policy: &Fitted, paths: u64) -> Self {
        let settings = Self { custom_basis: policy.custom_basis.clone(), ..Self::new() };
        settings.basis(policy.basis).degree(policy.degree).training_paths(paths)
    }

    /// The basis and degree, with defaults. A bounded basis tolerates a high degree if there are few major variables.
    fn family(&self, offer: &OfferShape) -> (Basis, usize) {
        let basis = self.basis.or(offer.level.map(|_| Basis::Spline)).unwrap_or_default();
        let is_of_level_alone = offer.variables.len() == 1 + offer.level.unwrap_or(0).min(1);
        let has_one_major = offer
            .variables
            .iter()
            .filter(|variable| matches!(variable.basis_terms, BasisTerms::Major(_)))
            .count()
            == 1;
        let usual = match basis {
            Basis::Spline if is_of_level_alone => 2,
            Basis::Rational if has_one_major => 7,
            Basis::Rational | Basis::Spline => 5,
            _ => 3,
        };
        (basis, self.degree.unwrap_or(usual))
    }

    pub(crate) fn regressors(&self, offer: &OfferShape, hidden: usize) -> Regressors {
        match (&self.custom_basis, self.family(offer)) {
            (Some(custom), _) => Regressors::custom(custom.clone(), hidden),
            (None, (basis, degree)) => {
                Regressors::new(basis, degree, &offer.variables, offer.level)
            }
        }
    }

    /// The policy made of strategies that were fitted with these settings.
    pub(crate) fn assemble(
        &self,
        contract: &dyn Contract,
        layout: &Layout,
        conditions: Option<Conditions>,
        partitions: Vec<Vec<Strategy>>,
    ) -> Result<Policy> {
        let (subject, choices) =
            Subject::of(contract).zip(contract.choices()).ok_or_else(no_choices)?;
        let (basis, degree) = self.family(choices.offer());
        Ok(Policy(Arc::new(Fitted {
            format: subject.format(),
            subject,
            conditions,
            assets: layout.assets(),
            hidden: layout.hidden.len(),
            basis,
            degree,
            spline_variable: partitions[0][0].regressors.spline_variable,
            custom_basis: self.custom_basis.clone(),
            partitions,
        })))
    }
}

/// The error for a contract that has no use for a policy.
pub(crate) fn no_choices() -> Error {
    Error::invalid(
        "product.type",
        "only a bermudan, an american or a script with choices has an exercise policy",
    )
}

impl FromValue for Lsm {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, Self::FIELDS)?;
        Ok(Self {
            training_paths: fields.optional("training_paths")?,
            basis: fields.unless_auto("basis")?,
            degree: fields.optional("degree")?,
            partitions: fields.optional("partitions")?,
            upper_bound: fields.or_default("upper_bound")?,
            policy: fields.optional("policy")?,
            custom_basis: None,
        })
    }
}
