//! Reading a stored policy back, and refusing one that has been damaged.

use std::sync::Arc;

use pathfold_core::Result;
use pathfold_core::check::{self, MAX_ASSETS};
use pathfold_core::contract::{BasisTerms, Choices, ForwardLaw, VANILLA_FIELDS, Vanilla, Variable};
use pathfold_core::product::ExerciseContract;
use pathfold_input::{Fields, FromValue, Place, Value};

use super::strategy::Rule;
use super::{Conditions, Fitted, MAX_DEGREE, Policy, Strategy, Subject};
use crate::basis::{Basis, Regressors, Scale};

const FIELDS: &[&str] = &[
    "format",
    "conditions",
    "assets",
    "hidden",
    "basis",
    "degree",
    "spline_variable",
    "partitions",
];

impl FromValue for Policy {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let key = match value.get("format") {
            None | Some(Value::Whole(1)) => "option",
            Some(Value::Whole(2)) if value.get("option").is_none() => "contract",
            _ => {
                let reason = "this release reads format 1, which has an option, and format 2, which has a contract";
                return Err(place.child("format").error(reason));
            }
        };
        let fields = Fields::new(value, place, &[FIELDS, &[key]].concat())?;
        let count = |name: &str, low, high| {
            let count: usize = fields.required(name)?;
            check::count(&place.child(name).to_string(), count as u64, low, high).map(|()| count)
        };
        let (assets, hidden) =
            (count("assets", 1, MAX_ASSETS as u64)?, count("hidden", 0, MAX_ASSETS as u64)?);
        let (basis, degree) = (fields.required("basis")?, count("degree", 1, MAX_DEGREE)?);
        let subject: Subject = fields.required(key)?;
        let variables = match &subject {
            Subject::Option(option) => {
                ExerciseContract::new(option, vec![0.0], assets, hidden).offer().variables.clone()
            }
            Subject::Contract { variables, .. } => variables.clone(),
        };
        let damaged = || place.child("partitions").error("are incomplete or have been altered");
        let spline_variable: Option<usize> = fields.optional("spline_variable")?;
        if spline_variable.map(|variable| variable < variables.len())
            != (basis == Basis::Spline).then_some(true)
        {
            return Err(damaged());
        }
        let regressors = Regressors::new(
            basis,
            degree,
            Some(&variables).filter(|all| Regressors::can_take(all)).ok_or_else(damaged)?,
            spline_variable,
        );
        let strategy = |StoredStrategy(deviation, rules)| Strategy {
            regressors: regressors.clone(),
            deviation,
            rules,
        };
        let stored: Vec<Vec<StoredStrategy>> = fields.required("partitions")?;
        let partitions = stored
            .into_iter()
            .map(|partition| partition.into_iter().map(strategy).collect())
            .collect();
        let (format, conditions) = (fields.required("format")?, fields.optional("conditions")?);
        let fitted = Fitted {
            format,
            subject,
            conditions,
            assets,
            hidden,
            basis,
            degree,
            spline_variable,
            custom_basis: None,
            partitions,
        };
        let policy = Self(Arc::new(fitted));
        if is_whole(&policy) { Ok(policy) } else { Err(damaged()) }
    }
}

pathfold_core::deserialize_as_field!(Policy, "policy");

/// Whether the partitions agree in their dates, and every rule has all of its numbers.
fn is_whole(Policy(fitted): &Policy) -> bool {
    let Some([fine, coarse @ ..]) = fitted.partitions.first().map(Vec::as_slice) else {
        return false;
    };
    let times = fine.times();
    let is_sound = |strategy: &Strategy| {
        let (own, rules) = (strategy.times(), &strategy.rules);
        let is_fitted = |event: usize| {
            let widths = rules.get(event).map(|rule| (rule.scales.len(), rule.coefficients.len()));
            event + 1 == rules.len()
                || widths == Some((strategy.regressors.scales(), strategy.regressors.count()))
        };
        let has_fine_laws = |rule: &Rule| {
            fine.event_at(rule.time).is_some_and(|event| fine.rules[event].laws == rule.laws)
        };
        let suits_subject = match &fitted.subject {
            Subject::Option(option) => {
                own.first() == Some(&0.0)
                    && own.is_sorted_by(|a, b| a < b)
                    && own.last().is_some_and(|&last| last <= option.maturity)
                    && rules.iter().all(has_fine_laws)
                    && (1..rules.len()).all(is_fitted)
            }
            Subject::Contract { choices, .. } => {
                !rules.is_empty()
                    && rules.iter().all(|rule| rule.laws.is_empty() && rule.boundary.is_none())
                    && choices.iter().copied().all(is_fitted)
            }
        };
        suits_subject && own.last() == times.last() && strategy.deviation.is_finite()
    };
    let dates = |partition: &Vec<Strategy>| Vec::from_iter(partition.iter().map(Strategy::times));
    let is_like_first = |partition| dates(partition) == dates(&fitted.partitions[0]);
    coarse.len() <= 1
        && fitted
            .partitions
            .iter()
            .all(|partition| is_like_first(partition) && partition.iter().all(is_sound))
}

impl FromValue for Subject {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        if place.name() == "option" {
            return Vanilla::read(&Fields::new(value, place, VANILLA_FIELDS)?).map(Self::Option);
        }
        let fields = Fields::new(value, place, &["digest", "variables", "choices"])?;
        let variables: Vec<StoredVariable> = fields.required("variables")?;
        Ok(Self::Contract {
            digest: fields.required("digest")?,
            variables: variables.into_iter().map(|StoredVariable(variable)| variable).collect(),
            choices: fields.required("choices")?,
        })
    }
}

struct StoredVariable(Variable);

impl FromValue for StoredVariable {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["major", "minor", "is_distance"])?;
        let basis_terms = match fields.optional("major")? {
            Some(cost) => BasisTerms::Major(cost),
            None => BasisTerms::Minor(fields.required("minor")?),
        };
        Ok(Self(Variable { basis_terms, is_distance: fields.required("is_distance")? }))
    }
}

struct StoredStrategy(f64, Vec<Rule>);

impl FromValue for StoredStrategy {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["spread", "rules"])?;
        Ok(Self(fields.required("spread")?, fields.required("rules")?))
    }
}

impl FromValue for Rule {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields =
            Fields::new(value, place, &["time", "outlooks", "scales", "coefficients", "boundary"])?;
        let coefficients: Vec<f64> = fields.required("coefficients")?;
        let boundary: Option<f64> = fields.optional("boundary")?;
        check_finite(&[&coefficients, boundary.as_slice()].concat(), place)?;
        let laws: Vec<StoredLaw> = fields.required("outlooks")?;
        Ok(Self {
            time: fields.required("time")?,
            laws: Vec::from_iter(laws.into_iter().map(|StoredLaw(law)| law)),
            scales: fields.required("scales")?,
            coefficients,
            boundary,
        })
    }
}

struct StoredLaw(ForwardLaw);

impl FromValue for StoredLaw {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["weight", "growth", "deviation", "dividends"])?;
        let (weight, growth) = (fields.required("weight")?, fields.required("growth")?);
        let (deviation, dividends) =
            (fields.required("deviation")?, fields.or_default("dividends")?);
        check_finite(&[weight, growth, deviation, dividends], place)?;
        Ok(Self(ForwardLaw { weight, growth, deviation, dividends }))
    }
}

impl FromValue for Scale {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        three_numbers(value, place, ["centre", "slope", "width"])
            .map(|[centre, slope, width]| Self { centre, slope, width })
    }
}

impl FromValue for Conditions {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        three_numbers(value, place, ["level", "vol", "carry"]).map(|[level, vol, carry]| Self {
            level,
            vol,
            carry,
        })
    }
}

fn three_numbers(value: &Value, place: &Place, names: [&str; 3]) -> Result<[f64; 3]> {
    let fields = Fields::new(value, place, &names)?;
    let numbers =
        [fields.required(names[0])?, fields.required(names[1])?, fields.required(names[2])?];
    check_finite(&numbers, place).map(|()| numbers)
}

fn check_finite(numbers: &[f64], place: &Place) -> Result<()> {
    if numbers.iter().all(|number| number.is_finite()) {
        Ok(())
    } else {
        Err(place.error("must hold finite numbers"))
    }
}
