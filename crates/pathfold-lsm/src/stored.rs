//! Reading a stored policy back, and refusing one that has been damaged.

use std::sync::Arc;

use pathfold_core::Result;
use pathfold_core::check::{self, MAX_ASSETS};
use pathfold_core::input::{Fields, FromValue, Place, Value};
use pathfold_core::payoff::{VANILLA_FIELDS, Vanilla};

use crate::Policy;
use crate::basis::{Regressors, Scale};
use crate::conditions::Conditions;
use crate::lens::Lens;
use crate::policy::{FORMAT, Fitted};
use crate::settings::MAX_DEGREE;
use crate::strategy::{Outlook, Rule, Strategy};

const FIELDS: &[&str] =
    &["format", "option", "conditions", "assets", "hidden", "basis", "degree", "partitions"];

impl FromValue for Policy {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        if value.get("format").is_some_and(|format| *format != Value::Whole(FORMAT)) {
            return Err(place
                .child("format")
                .error(format!("this release reads format {FORMAT} only")));
        }
        let fields = Fields::new(value, place, FIELDS)?;
        let StoredOption(option) = fields.required("option")?;
        let (assets, hidden, basis, degree) = (
            fields.required("assets")?,
            fields.required("hidden")?,
            fields.required("basis")?,
            fields.required("degree")?,
        );
        for (name, count, low, high) in [
            ("assets", assets, 1, MAX_ASSETS as u64),
            ("hidden", hidden, 0, 1),
            ("degree", degree, 1, MAX_DEGREE),
        ] {
            check::count(&place.child(name).to_string(), count as u64, low, high)?;
        }
        let lens = Lens::new(&option, assets, hidden);
        let regressors = Regressors::new(basis, degree, &lens.roles());
        let strategy = |StoredStrategy(spread, rules)| Strategy {
            lens,
            regressors: regressors.clone(),
            spread,
            rules,
        };
        let stored: Vec<Vec<StoredStrategy>> = fields.required("partitions")?;
        let partitions: Vec<Vec<Strategy>> = stored
            .into_iter()
            .map(|partition| partition.into_iter().map(strategy).collect())
            .collect();
        if !is_whole(&partitions, option.maturity) {
            return Err(place.child("partitions").error("are incomplete or have been altered"));
        }
        let format = fields.required("format")?;
        Ok(Self(Arc::new(Fitted {
            format,
            option,
            conditions: fields.optional("conditions")?,
            assets,
            hidden,
            basis,
            degree,
            custom_basis: None,
            partitions,
        })))
    }
}

pathfold_core::deserialize_as_field!(Policy, "policy");

/// Whether the partitions agree in their dates, and every rule has all of its numbers.
fn is_whole(partitions: &[Vec<Strategy>], maturity: f64) -> bool {
    let Some([fine, coarse @ ..]) = partitions.first().map(Vec::as_slice) else { return false };
    let times = fine.times();
    let is_sound = |strategy: &Strategy| {
        let (own, width) =
            (strategy.times(), (strategy.lens.variables(), strategy.regressors.count()));
        let has_same_outlooks = |rule: &Rule| {
            let found = fine.rules.binary_search_by(|other| other.time.total_cmp(&rule.time));
            found.is_ok_and(|date| fine.rules[date].outlooks == rule.outlooks)
        };
        own.first() == Some(&0.0)
            && own.last() == times.last()
            && own.is_sorted_by(|a, b| a < b)
            && strategy.spread.is_finite()
            && strategy.rules.iter().all(has_same_outlooks)
            && strategy.rules[..own.len() - 1]
                .iter()
                .skip(1)
                .all(|rule| (rule.scales.len(), rule.coefficients.len()) == width)
    };
    let dates =
        |partition: &Vec<Strategy>| partition.iter().map(Strategy::times).collect::<Vec<_>>();
    coarse.len() <= 1
        && times.last().is_some_and(|&last| last <= maturity)
        && partitions.iter().all(|partition| {
            dates(partition) == dates(&partitions[0]) && partition.iter().all(is_sound)
        })
}

struct StoredOption(Vanilla);

impl FromValue for StoredOption {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Vanilla::read(&Fields::new(value, place, VANILLA_FIELDS)?).map(Self)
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
        let fields = Fields::new(value, place, &["time", "outlooks", "scales", "coefficients"])?;
        let coefficients: Vec<f64> = fields.required("coefficients")?;
        check_finite(&coefficients, place)?;
        Ok(Self {
            time: fields.required("time")?,
            outlooks: fields.required("outlooks")?,
            scales: fields.required("scales")?,
            coefficients,
        })
    }
}

impl FromValue for Outlook {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        three_numbers(value, place, ["weight", "growth", "deviation"])
            .map(|[weight, growth, deviation]| Self { weight, growth, deviation })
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
