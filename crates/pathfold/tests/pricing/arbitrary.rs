//! No job makes the library panic, or give a number that is not finite.

use std::cell::RefCell;

use pathfold::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::*;

fn pointers(value: &Value, at: String, found: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| pointers(value, format!("{at}/{key}"), found))
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(index, value)| pointers(value, format!("{at}/{index}"), found)),
        _ => {}
    }
    found.push(at);
}

fn has_null(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.values().any(has_null),
        Value::Array(items) => items.iter().any(has_null),
        _ => value.is_null(),
    }
}

fn any_value() -> impl Strategy<Value = Value> {
    let numbers = [
        0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 20.0, -20.0, 1e-300, 5e-324, 1e-16, 1e-8, 1e18, 1e100,
        -1e100, 1e300,
    ]
    .map(Value::from);
    let others = [
        json!(null),
        json!([]),
        json!({}),
        json!("x"),
        json!([0]),
        json!([0, 1e-300]),
        json!({"times": [0, 0.5], "values": [0, 1]}),
    ];
    prop_oneof![8 => select(numbers.to_vec()), 1 => select(others.to_vec())]
}

/// The job with only its size overruled, as extreme parameters may rightly ask for long runs.
fn shortened(mut job: Job, with_greeks: bool) -> Job {
    let method = &mut job.method;
    match &mut method.multilevel {
        Some(settings) => settings.rmse = settings.rmse.max(1e100),
        None => {
            method.paths = method.paths.or(Some(512)).min(Some(512));
            method.steps = method.steps.or(Some(6));
        }
    }
    method
        .lsm
        .iter_mut()
        .for_each(|lsm| (lsm.training_paths, lsm.upper_bound) = (Some(300), false));
    if with_greeks && method.multilevel.is_none() {
        method.greeks = vec![Greek::Delta, Greek::Gamma, Greek::Vega, Greek::Rho, Greek::Theta];
    }
    job.id("")
}

#[test]
#[ignore = "is slow"]
fn damaged_jobs_are_priced_or_refused_by_name() {
    let jobs: Vec<Value> = serde_json::from_str(include_str!("varied_jobs.json")).unwrap();
    let edits = prop::collection::vec((any::<Index>(), any_value()), 1..4);
    let priced = RefCell::new(vec![0; jobs.len()]);
    let test = |(which, edits, with_greeks): (Index, Vec<(Index, Value)>, bool)| {
        let mut job = which.get(&jobs).clone();
        for (at, value) in edits {
            let mut found = Vec::new();
            pointers(&job, String::new(), &mut found);
            *job.pointer_mut(at.get::<String>(&found)).unwrap() = value;
        }
        let read = serde_json::from_value::<Job>(job).map_err(|error| error.to_string());
        match read
            .and_then(|job| price(&shortened(job, with_greeks)).map_err(|error| error.to_string()))
        {
            Ok(result) => {
                prop_assert!(!has_null(&serde_json::to_value(&result).unwrap()), "{result:?}");
                prop_assert!(result.std_error >= 0.0);
                priced.borrow_mut()[which.index(jobs.len())] += 1;
            }
            Err(error) => {
                let section = error.split(['.', ':']).next().unwrap();
                prop_assert!(
                    ["job", "model", "product", "method", "times"].contains(&section),
                    "{error}"
                );
            }
        }
        Ok(())
    };
    TestRunner::new(seeded(100 * jobs.len() as u32))
        .run(&(any::<Index>(), edits, any::<bool>()), test)
        .unwrap();
    // Refusing is no way to pass: every kind of job must survive some of its damage.
    let priced = priced.into_inner();
    assert!(!priced.contains(&0) && priced.iter().sum::<u32>() > 150, "{priced:?}");
}
