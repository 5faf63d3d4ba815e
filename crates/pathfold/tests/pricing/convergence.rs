//! The schemes converge at the rates that theory gives.

use pathfold::ndarray::Array1;
use pathfold::*;

use crate::support::*;

const STEPS: [usize; 4] = [8, 16, 32, 64];

fn volatile() -> BlackScholes {
    BlackScholes::new(100.0, 0.4, 0.1)
}

/// How fast a measure of a scheme's error falls with the steps, on the paths of the exact scheme.
fn order(
    model: impl Into<Model> + Clone,
    scheme: Scheme,
    measure: impl Fn(&Array1<f64>, &Array1<f64>) -> f64,
) -> f64 {
    let error = |steps: usize| {
        let ends = |model: Model, scheme| {
            Engine::new()
                .paths(model, &[1.0], &Method::plain().scheme(scheme).steps(steps).paths(1 << 20))
                .unwrap()
                .into_flat()
        };
        (
            steps as f64,
            measure(&ends(model.clone().into(), scheme), &ends(volatile().into(), Scheme::Exact)),
        )
    };
    -log_slope(&STEPS.map(error))
}

#[test]
#[ignore = "is slow"]
fn strong_orders_are_a_half_for_euler_and_one_for_milstein() {
    let distance =
        |ends: &Array1<f64>, exact: &Array1<f64>| (ends - exact).pow2().mean().unwrap().sqrt();
    let own = Sde::new(100.0, 0.1, |s, _| 0.1 * s, |s, _| 0.4 * s);
    for (scheme, theory) in [(Scheme::Euler, 0.5), (Scheme::Milstein, 1.0)] {
        for measured in [order(volatile(), scheme, distance), order(own.clone(), scheme, distance)]
        {
            assert!((measured - theory).abs() < 0.03, "{scheme}: {measured}");
        }
    }
}

#[test]
fn the_weak_order_of_euler_is_one() {
    let measured = order(volatile(), Scheme::Euler, |ends, exact| {
        (ends.pow2() - exact.pow2()).mean().unwrap()
    });
    assert!((measured - 1.0).abs() < 0.07, "{measured}");
}

#[test]
#[ignore = "is slow"]
fn naive_monitoring_has_order_a_half_and_the_bridge_leaves_no_bias() {
    let option = Barrier::call(100.0, 1.0, BarrierKind::DownOut, 80.0);
    let truth = closed_form::price(volatile(), option.clone()).unwrap();
    // On the same paths, the gap between the two is the naive bias with little noise.
    let bias = |dates: usize| {
        let priced =
            |option| run(volatile(), option, Method::plain().steps(dates).paths(1 << 19)).price;
        (dates as f64, priced(option.clone().monitoring(dates)) - priced(option.clone()))
    };
    let naive = STEPS.map(|steps| bias(8 * steps));
    let measured = -log_slope(&naive);
    assert!((measured - 0.5).abs() < 0.08, "{measured}");
    for steps in [1, 8] {
        assert_near(
            &run(volatile(), option.clone(), Method::plain().steps(steps).paths(1 << 23)),
            truth,
            0.0,
        );
    }
}
