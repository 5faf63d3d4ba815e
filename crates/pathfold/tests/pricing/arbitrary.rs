//! No job makes the library panic, or give a number that is not finite.

use pathfold::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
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

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn damaged_jobs(which: Index, edits in prop::collection::vec((any::<Index>(), any_value()), 1..4), with_greeks: bool) {
        let jobs: Vec<Value> = serde_json::from_str(include_str!("varied_jobs.json")).unwrap();
        let mut job = which.get(&jobs).clone();
        for (at, value) in edits {
            let mut found = Vec::new();
            pointers(&job, String::new(), &mut found);
            *job.pointer_mut(at.get::<String>(&found)).unwrap() = value;
        }
        if let Ok(mut job) = serde_json::from_value::<Job>(job) {
            // Extreme parameters may rightly ask for long runs, so only the size is overruled.
            let method = &mut job.method;
            match &mut method.multilevel {
                Some(settings) => settings.rmse = settings.rmse.max(1e100),
                None => (method.paths, method.steps) = (method.paths.or(Some(512)).min(Some(512)), method.steps.or(Some(6))),
            }
            method.lsm.iter_mut().for_each(|lsm| (lsm.training_paths, lsm.upper_bound) = (Some(300), false));
            if with_greeks && method.multilevel.is_none() {
                method.greeks = vec![Greek::Delta, Greek::Gamma, Greek::Vega, Greek::Rho, Greek::Theta];
            }
            if let Ok(result) = price(&job.clone().id("")) {
                prop_assert!(!has_null(&serde_json::to_value(&result).unwrap()) && result.std_error >= 0.0, "{result:?}");
            }
        }
    }
}
