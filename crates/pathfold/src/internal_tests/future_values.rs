//! A contract's regressed future value after an event, checked against closed forms on the same paths.

use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::simulation::{Claim, Simulation, simulate_prices};
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_lsm::{FittingPaths, FutureValues};

use crate::setup::Setup;
use crate::*;

const PATHS: usize = 1_024;

fn share(spot: f64) -> BlackScholes {
    BlackScholes::new(spot, 0.25, 0.06)
}

/// The root-mean-square error of the regressed values after the last event at t = 0.5. `truth` maps the
/// spot at that time to the exact value.
fn error(product: impl Into<Product>, truth: impl Fn(f64) -> f64) -> f64 {
    let (job, driver) = (Job::new(share(100.0), product), Driver::default());
    let setup = Setup::unfitted(&job).unwrap();
    let policy = setup.contract.choices().map(|_| setup.train(&driver, None).unwrap().policy);
    let dates = setup.schedule().dates();
    let event = setup.contract.events().iter().rposition(|event| dates[event.date] == 0.5).unwrap();
    let paths = FittingPaths { blocks: 1_024, streams: Streams::new(0, Purpose::Training) };
    let fitted = FutureValues::fit(
        &driver,
        setup.paths(),
        &setup.contract,
        policy.as_ref(),
        &[event],
        paths,
    );

    let noise = Noise::pseudo(Streams::new(0, Purpose::Pricing));
    let simulation =
        Simulation::new(setup.paths(), [&Claim::plain(fitted.unwrap().into_part())]).unwrap();
    let mut values = vec![0.0; PATHS];
    Sampling::new(&driver, &simulation, &noise).collect(&mut values).unwrap();
    let prices =
        simulate_prices(&driver, setup.paths(), Schedule::new([0.5, 1.0]), &noise, PATHS as u64)
            .unwrap();
    let gaps = values
        .iter()
        .enumerate()
        .map(|(path, value)| value - (-0.03f64).exp() * truth(prices[(path, 0, 0)]));
    (gaps.map(|gap| gap * gap).sum::<f64>() / PATHS as f64).sqrt()
}

fn put(spot: f64) -> f64 {
    closed_form::price(share(spot), European::put(100.0, 0.5)).unwrap()
}

#[test]
fn a_note_is_worth_its_put_until_it_is_called() {
    let text = "on half:\n  pay(3)\n  if spot > 110:\n    stop\non end:\n  pay(max(100 - spot, 0))";
    let note = Script::new(text).dates("half", 0.5).dates("end", 1.0);
    assert!(error(note, |spot| if spot > 110.0 { 0.0 } else { put(spot) }) < 0.15);
}

#[test]
fn a_trades_own_state_counts() {
    let text = "strike = 0\non half:\n  strike = spot\non end:\n  pay(max(strike - spot, 0))";
    let forward_start = Script::new(text).dates("half", 0.5).dates("end", 1.0);
    assert!(error(forward_start, |spot| spot / 100.0 * put(100.0)) < 0.15);
}

#[test]
fn a_bermudan_is_a_european_where_it_was_not_exercised() {
    let waiting = |spot: f64| if 100.0 - spot > put(spot) { 0.0 } else { put(spot) };
    // A path just beside the boundary may be on its other side under the fitted policy.
    assert!(error(Bermudan::put(100.0, 1.0, [0.5, 1.0]), waiting) < 0.7);
}
