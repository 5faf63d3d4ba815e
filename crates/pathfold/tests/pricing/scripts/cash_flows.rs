//! Expected cash flows, and the chance of ending on each date.

use pathfold::*;

use super::{note, three_assets};
use crate::lattice::PUT;
use crate::support::*;

fn with_flows() -> Method {
    Method::new().cash_flows(true)
}

#[test]
fn a_knock_out_with_a_late_payment_has_the_flows_of_its_digitals() {
    let text = "on first:\n if spot > 104:\n  pay(2, paid)\n  stop\non last: pay(1)";
    let script = Script::new(text).dates("first", 0.5).dates("paid", 0.75).dates("last", 1.0);
    let chance = closed_form::price(stock(), Digital::call(104.0, 0.5)).unwrap() * 0.025f64.exp();
    let flows = run(stock(), script, with_flows()).cash_flows;
    let truth = [[0.5, 0.0, chance], [0.75, 2.0 * chance, 0.0], [1.0, 1.0 - chance, 1.0 - chance]];
    assert_flows(&flows, &truth, 0.05, [1e-3; 2]);
}

#[test]
fn they_leave_the_price_as_it_is() {
    let callable = Script::new(
        "on dates:\n pay(min(spot) / 1000)\n if max(spot) > 260: stop\n issuer_may_pay(0.07)",
    );
    let products: [Product; 4] = [
        note().into(),
        callable.even_dates("dates", 4, 0.0, 1.0).into(),
        Bermudan::put(130.0, 1.0, 4).into(),
        Bermudan::put(300.0, 1.0, vec![0.0, 1.0]).into(),
    ];
    for product in products {
        let [with, without] = [with_flows(), Method::new()]
            .map(|method| run(three_assets(), product.clone(), method.paths(1 << 14)));
        assert_eq!(with.price, without.price);
        assert!(!with.cash_flows.is_empty() && without.cash_flows.is_empty());
    }
}

/// The table is scaled to add up to the price and to a chance of 1, so only its rows can show a fault.
#[track_caller]
fn assert_flows(flows: &[CashFlow], truth: &[[f64; 3]], rate: f64, [money, chance]: [f64; 2]) {
    assert_eq!(flows.len(), truth.len(), "{flows:?}");
    for (flow, row @ &[time, amount, stop]) in flows.iter().zip(truth) {
        assert!(
            (flow.time - time).abs() < 1e-12
                && (flow.amount - amount).abs() < money
                && (flow.present_value - amount * (-rate * time).exp()).abs() < money
                && (flow.stop_probability - stop).abs() < chance,
            "{flow:?} against {row:?}"
        );
    }
}

#[test]
fn a_note_has_the_flows_of_a_loop_over_other_paths() {
    const PATHS: u64 = 1 << 17;
    let times = Vec::from_iter((1..=12).map(|quarter| 0.25 * f64::from(quarter)));
    let paths = Engine::new().paths(three_assets(), &times, &Method::new().paths(PATHS).seed(7));
    let mut truth = Vec::from_iter(times.iter().map(|&time| [time, 0.0, 0.0]));
    for path in paths.unwrap().outer_iter() {
        let mut owed = 0.0;
        for (spots, [time, amount, stop]) in path.outer_iter().zip(&mut truth) {
            let worst = (spots[0] / 100.0).min(spots[1] / 48.0).min(spots[2] / 230.0);
            owed += 0.025;
            if worst >= 0.7 {
                *amount += std::mem::take(&mut owed) / PATHS as f64;
            }
            if worst >= 1.0 || *time == 3.0 {
                *amount += if worst < 0.6 { worst } else { 1.0 } / PATHS as f64;
                *stop += 1.0 / PATHS as f64;
                break;
            }
        }
    }
    let flows = run(three_assets(), note(), with_flows().paths(1 << 16)).cash_flows;
    assert_flows(&flows, &truth, 0.03, [0.005; 2]);
}

/// With one choice, the best policy is a level, and each flow is an integral over that date's price.
#[test]
fn a_choice_on_one_date_has_the_flows_of_the_best_policy() {
    const NODES: u32 = 4_000;
    let put = |spot: f64| {
        let model = BlackScholes::new(spot, 0.2, 0.05).dividend_yield(0.01);
        closed_form::price(model, European::put(110.0, 0.5)).unwrap()
    };
    // `ended` gives what is paid at half a year, if the contract ends there on this price.
    let truth = |coupon: f64, ended: &dyn Fn(f64) -> Option<f64>| {
        let (mut first, mut last) = ([0.5, coupon, 0.0], [1.0, 0.0, 0.0]);
        for node in 0..NODES {
            let normal = 12.0 * ((f64::from(node) + 0.5) / f64::from(NODES) - 0.5);
            let density = (-0.5 * normal * normal).exp() / std::f64::consts::TAU.sqrt();
            let weight = density * 12.0 / f64::from(NODES);
            let spot = 100.0 * (0.01 + 0.2 * 0.5f64.sqrt() * normal).exp();
            let (flow, amount) = match ended(spot) {
                Some(amount) => (&mut first, amount),
                None => (&mut last, put(spot) * 0.025f64.exp()),
            };
            flow[1] += weight * amount;
            flow[2] += weight;
        }
        [first, last]
    };
    let method = with_flows().paths(1 << 16).lsm(Lsm::new().training_paths(1 << 20));

    let flows = run(stock(), Bermudan::put(110.0, 1.0, 2), method.clone()).cash_flows;
    let exercised = |spot| Some(110.0 - spot).filter(|&paid| paid > put(spot));
    assert_flows(&flows, &truth(0.0, &exercised), 0.05, [0.2, 0.015]);

    let text = "on call:\n pay(2)\n issuer_may_pay(9)\non last: pay(max(110 - spot, 0))";
    let callable = Script::new(text).dates("call", 0.5).dates("last", 1.0);
    let called = |spot| (put(spot) > 9.0).then_some(9.0);
    let flows = run(stock(), callable, method).cash_flows;
    assert_flows(&flows, &truth(2.0, &called), 0.05, [0.1, 0.01]);
}

#[test]
fn a_put_that_is_exercised_today_has_one_flow() {
    let put = Bermudan::put(300.0, 1.0, vec![0.0, 1.0]);
    let flows = run(stock(), put, with_flows().paths(1 << 12)).cash_flows;
    assert_flows(&flows, &[[0.0, 200.0, 1.0]], 0.05, [1e-9; 2]);
}

#[test]
fn a_bermudan_ends_where_its_policy_exercises() {
    let job = Job::new(PUT.model(), Bermudan::put(40.0, 1.0, 4)).method(with_flows());
    let (flows, report) = (price(&job).unwrap().cash_flows, Engine::new().policy(&job).unwrap());
    assert_eq!(Vec::from_iter(flows.iter().map(|flow| flow.time)), report.times);
    for (flow, chance) in flows.iter().zip(&report.probabilities).take(3) {
        assert!((flow.stop_probability - chance).abs() < 0.005, "{flow:?} against {chance}");
    }
    assert_refused(
        &Job::new(stock(), American::put(100.0, 1.0)).method(with_flows()),
        "method.cash_flows",
    );
}
