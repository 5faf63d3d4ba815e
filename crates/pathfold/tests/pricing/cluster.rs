use pathfold::cluster::{self, Part, Round, Task};
use pathfold::*;

use crate::reproducible::varied_jobs;
use crate::support::*;

/// As if on another machine.
fn run_elsewhere(task: &Task) -> Result<Part> {
    let task = serde_json::from_str(&serde_json::to_string(task).unwrap()).unwrap();
    let part = cluster::run(&Engine::new(), &task)?;
    Ok(serde_json::from_str(&serde_json::to_string(&part).unwrap()).unwrap())
}

#[test]
fn any_cut_in_any_order_gives_the_bits_of_one_machine() {
    let long = Job::new(basket(), European::call(100.0, 1.0))
        .method(Method::plain().paths(23 * 16_384 + 5));
    for job in varied_jobs().into_iter().chain([long]) {
        let alone = price(&job);
        for tasks in [1, 5] {
            assert_eq!(
                cluster::price(&Engine::new(), &job, |round| round
                    .split(tasks)
                    .iter()
                    .rev()
                    .map(run_elsewhere)
                    .collect()),
                alone
            );
        }
    }
}

#[test]
fn a_task_from_another_build_of_the_same_version_is_refused() {
    let job = Job::new(stock(), European::call(100.0, 1.0)).method(Method::plain().paths(256));
    let version = env!("CARGO_PKG_VERSION");
    for sender in [version.to_owned(), format!("{version}+{}", "0".repeat(24))] {
        let refusal = cluster::price(&Engine::new(), &job, |round| {
            let mut task = serde_json::to_value(round.task(0..1)).unwrap();
            task["release"] = sender.as_str().into();
            Ok(vec![run_elsewhere(&serde_json::from_value(task).unwrap())?])
        });
        let refusal = refusal.unwrap_err().to_string();
        assert!(refusal.starts_with(&format!("task: is from pathfold {sender},")), "{refusal}");
    }
}

#[test]
fn workers_do_not_train() {
    let job = Job::new(stock(), American::put(100.0, 1.0)).method(Method::plain().paths(256));
    let monitor = Monitor::new();
    let worker = Engine::new().monitor(monitor.clone());
    cluster::price(&Engine::new(), &job, |round| {
        Ok(vec![cluster::run(&worker, &round.task(0..1))?])
    })
    .unwrap();
    assert_eq!(monitor.progress().done, 256 * 56);
}

#[test]
fn a_missing_repeated_or_foreign_part_is_an_error() {
    let job = |seed| {
        Job::new(stock(), European::call(100.0, 1.0))
            .method(Method::plain().paths(6 * 32_768).seed(seed))
    };
    let parts = |round: &Round, ranges: &[(usize, usize)]| {
        ranges.iter().map(|&(start, end)| run_elsewhere(&round.task(start..end))).collect()
    };
    let refusal = |ranges: &[_]| {
        cluster::price(&Engine::new(), &job(0), |round| parts(round, ranges))
            .unwrap_err()
            .to_string()
    };
    assert_eq!(refusal(&[(0, 2), (3, 6)]), "parts: chunk 2 of 6 is missing");
    assert_eq!(refusal(&[(0, 5)]), "parts: chunk 5 of 6 is missing");
    assert_eq!(refusal(&[(0, 4), (3, 6)]), "parts: chunk 3 of 6 is there twice");
    assert!(refusal(&[(0, 7)]).starts_with("task"));

    let mut kept = Vec::new();
    let keep =
        |round: &Round| parts(round, &[(0, 6)]).inspect(|made: &Vec<Part>| kept = made.clone());
    cluster::price(&Engine::new(), &job(1), keep).unwrap();
    assert!(
        cluster::price(&Engine::new(), &job(0), |_| Ok(kept.clone()))
            .unwrap_err()
            .to_string()
            .contains("another job")
    );
}
