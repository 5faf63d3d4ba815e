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
    let truth = [(0.5, 0.0, chance), (0.75, 2.0 * chance, 0.0), (1.0, 1.0 - chance, 1.0 - chance)];
    assert_eq!(flows.len(), truth.len());
    for (flow, (time, amount, stop)) in flows.iter().zip(truth) {
        let gaps = [
            flow.time - time,
            flow.amount - amount,
            flow.present_value - amount * (-0.05 * time).exp(),
            flow.stop_probability - stop,
        ];
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-3), "{flow:?}");
    }
}

#[test]
fn they_add_up_to_the_price_which_they_leave_as_it_is() {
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
        let total = |part: fn(&CashFlow) -> f64| with.cash_flows.iter().map(part).sum::<f64>();
        assert_eq!(with.price, without.price);
        assert!(
            (total(|flow| flow.present_value) - with.price).abs() < 1e-12 * with.price,
            "{with:?}"
        );
        assert!((total(|flow| flow.stop_probability) - 1.0).abs() < 1e-12, "{with:?}");
    }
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
