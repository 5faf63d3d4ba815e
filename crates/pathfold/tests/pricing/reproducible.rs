//! The same bits, whatever runs the job.

use std::time::Duration;

use pathfold::*;

use crate::support::*;

/// Jobs that between them run every part of the engine, with counts that fill no whole block.
pub fn varied_jobs() -> Vec<Job> {
    serde_json::from_str(include_str!("varied_jobs.json")).unwrap()
}

#[test]
fn threads_change_no_bit() {
    let jobs = varied_jobs();
    let alone: Vec<_> =
        jobs.iter().map(|job| Ok(Engine::new().threads(1).unwrap().price(job).unwrap())).collect();
    for threads in [2, 3, 64] {
        assert_eq!(
            Engine::new().threads(threads).unwrap().price_batch(&jobs),
            alone,
            "{threads} threads"
        );
    }
    let callers_pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    assert_eq!(callers_pool.install(|| price_batch(&jobs)), alone);
}

#[test]
fn the_method_of_a_result_repeats_it_through_json() {
    for job in varied_jobs() {
        let result = price(&job).unwrap();
        let text = serde_json::to_string(&job.method(result.method.clone())).unwrap();
        assert_eq!(price(&serde_json::from_str(&text).unwrap()), Ok(result), "{text}");
    }
}

#[test]
fn seeds_differ_and_every_path_counts() {
    let priced = |seed, paths| {
        run(stock(), European::call(0.0, 1.0), Method::plain().seed(seed).paths(paths))
    };
    assert_ne!(priced(0, 1000).price, priced(1, 1000).price);
    for paths in [2, 255, 256, 257, 32_768, 32_769] {
        assert_eq!(priced(0, paths).paths, paths);
        assert_ne!(priced(0, paths).price, priced(0, paths + 1).price);
    }
}

#[test]
fn progress_is_reported_and_a_long_run_can_be_cancelled() {
    let monitor = Monitor::new();
    let engine = Engine::new().monitor(monitor.clone());
    let job = Job::new(stock(), European::call(100.0, 1.0));
    engine.price(&job.clone().method(Method::plain().paths(100_000))).unwrap();
    assert_eq!((monitor.progress().done, monitor.progress().planned), (100_000, 100_000));

    std::thread::scope(|scope| {
        let endless = scope.spawn(|| {
            engine.threads(2).unwrap().price(&job.method(Method::plain().paths(1 << 49)))
        });
        while monitor.progress().done == 100_000 {
            std::thread::sleep(Duration::from_millis(1));
        }
        monitor.cancel();
        assert_eq!(endless.join().unwrap(), Err(Error::Cancelled));
    });
}
