use std::sync::Mutex;

use pathfold::*;
use proptest::prelude::*;

use crate::support::*;

fn any_job() -> impl Strategy<Value = Job> {
    let underlyings = prop::sample::select(vec![
        Underlying::basket(),
        Underlying::geometric(),
        Underlying::min(),
    ]);
    let methods = prop::sample::select(vec![
        Method::plain().paths(700),
        Method::plain().tolerance(0.05),
        Method::new().paths(3000),
        Method::new().tolerance(0.01),
    ]);
    (0..4, prop_oneof![80.0..120.0, Just(f64::NAN)], underlyings, methods).prop_map(
        |(kind, strike, on, method)| {
            let product: Product = match kind {
                0 => European::call(strike, 1.0).on(on).into(),
                1 => Digital::put(strike, 1.0).on(on).into(),
                2 => Asian::put(strike, 1.0, 1).on(on).into(),
                _ => Asian::call(strike, 1.0, 3).on(on).into(),
            };
            Job::new(basket(), product).method(method)
        },
    )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn each_result_has_the_bits_that_it_would_have_alone(jobs in prop::collection::vec(any_job(), 0..40)) {
        prop_assert_eq!(price_batch(&jobs), jobs.iter().map(price).collect::<Vec<_>>());
    }
}

#[test]
fn a_ladder_of_strikes_is_simulated_once() {
    let monitor = Monitor::new();
    let job = |k| {
        Job::new(basket(), European::call(f64::from(k), 1.0)).method(Method::plain().paths(5000))
    };
    let results =
        Engine::new().monitor(monitor.clone()).price_batch(&(50..150).map(job).collect::<Vec<_>>());
    assert!(results.iter().all(Result::is_ok));
    assert_eq!(monitor.progress().done, 5 * 5000);
}

#[test]
fn a_job_that_overflows_does_not_spoil_those_that_share_its_paths() {
    let jobs = [Underlying::geometric().weights([200.0; 5]), Underlying::basket()]
        .map(|on| Job::new(basket(), European::call(100.0, 1.0).on(on)));
    let results = price_batch(&jobs);
    assert!(results[0].as_ref().unwrap_err().to_string().contains("overflowed"));
    assert_eq!(results[1], Ok(price(&jobs[1]).unwrap()));
}

#[test]
fn a_long_batch_on_one_model_that_is_stopped_keeps_its_first_results() {
    let trained = Method::new().paths(1024).lsm(Lsm::new().training_paths(1 << 15));
    let bermudan =
        |k| Job::new(stock(), Bermudan::put(90.0 + f64::from(k), 1.0, 64)).method(trained.clone());
    let asian = |k| {
        Job::new(stock(), Asian::call(90.0 + 0.01 * f64::from(k), 1.0, 8))
            .method(Method::plain().tolerance(0.5))
    };
    for jobs in [Vec::from_iter((0..16).map(bermudan)), Vec::from_iter((0..1000).map(asian))] {
        let (monitor, kept) = (Monitor::new(), Mutex::new(Vec::new()));
        let engine = Engine::new().threads(1).unwrap().monitor(monitor.clone());
        engine.price_each(&jobs, |position, result| {
            monitor.cancel();
            kept.lock().unwrap().extend(result.ok().map(|result| (position, result)));
        });
        let kept = kept.into_inner().unwrap();
        assert!((2..=jobs.len() / 3).contains(&kept.len()), "{} are kept", kept.len());
        assert!(kept.iter().map(|(position, _)| *position).eq(0..kept.len()));
        let (position, last) = kept.last().unwrap();
        assert_eq!(*last, price(&jobs[*position]).unwrap());
    }
}
