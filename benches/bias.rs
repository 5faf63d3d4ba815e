//! The discretisation bias at the default step count, with `measure_bias` off: of the stepping
//! schemes (`schemes`), and of the bridges for continuous monitoring (`bridges`).

use pathfold::*;
use pathfold_benches::timing::is_selected;

fn main() {
    println!("| job | default steps | bias, % of the price |\n|---|--:|--:|");
    if is_selected("schemes") {
        schemes();
    }
    if is_selected("bridges") {
        heston_bridge();
        bridges();
    }
}

fn unmeasured() -> Method {
    Method::new().measure_bias(false)
}

fn heston() -> Heston {
    Heston::new(100.0, 0.04, 0.03).reversion(2.0, 0.04).vol_of_vol(0.5, -0.7)
}

fn print_row(name: &str, result: &Valuation, bias: f64, error: f64) {
    let steps = result.method.steps.unwrap_or(1);
    println!(
        "| {name} | {steps} | {:+.3} ± {:.3} |",
        100.0 * bias / result.price,
        100.0 * error / result.price
    );
}

/// Each scheme's bias against the closed-form price.
fn schemes() {
    let (stock, call) =
        (BlackScholes::new(100.0, 0.2, 0.05), Product::from(European::call(100.0, 1.0)));
    let andersen = Heston::new(100.0, 0.04, 0.0).reversion(0.5, 0.04).vol_of_vol(1.0, -0.9);
    let cases: [(&str, Model, Product, Scheme); 9] = [
        ("Black-Scholes call", stock.clone().into(), call.clone(), Scheme::Euler),
        ("Black-Scholes call", stock.clone().into(), call.clone(), Scheme::Milstein),
        ("Black-Scholes call", stock.into(), call.clone(), Scheme::Tree),
        ("Heston call", heston().into(), call.clone(), Scheme::Qe),
        ("Heston call", heston().into(), call, Scheme::Euler),
        (
            "Heston call struck at 130",
            heston().into(),
            European::call(130.0, 1.0).into(),
            Scheme::Qe,
        ),
        (
            "Andersen's 10-year Heston call",
            andersen.into(),
            European::call(100.0, 10.0).into(),
            Scheme::Qe,
        ),
        (
            "CIR 5-year bond",
            Cir::new(0.05, 0.1, 0.1, 0.5).into(),
            ZeroCouponBond::new(5.0).into(),
            Scheme::Qe,
        ),
        (
            "CIR 5-year bond",
            Cir::new(0.05, 0.1, 0.1, 0.5).into(),
            ZeroCouponBond::new(5.0).into(),
            Scheme::Euler,
        ),
    ];
    for (name, model, product, scheme) in cases {
        let truth = closed_form::price(model.clone(), product.clone()).expect("a formula");
        let result =
            price(&Job::new(model, product).method(unmeasured().scheme(scheme).paths(1 << 20)))
                .expect("a price");
        print_row(&format!("{name}, `{scheme}`"), &result, result.price - truth, result.std_error);
    }
}

/// A Heston barrier's bias against a finite-difference price from QuantLib 1.44.
fn heston_bridge() {
    let model = Heston::new(100.0, 0.04, 0.03).reversion(1.5, 0.04).vol_of_vol(0.6, -0.8);
    let job = Job::new(model, Barrier::call(100.0, 1.0, BarrierKind::DownOut, 97.0));
    let result = price(&job.method(unmeasured().paths(1 << 22))).expect("a price");
    print_row("barrier, Heston", &result, result.price - 3.2568, result.std_error);
}

/// The bias of barriers and lookbacks against 16 times as many steps, on coupled paths.
fn bridges() {
    let pair = || BlackScholes::basket([100.0; 2], [0.2, 0.3], 0.03, 0.3).into();
    let markets: [(&str, Model, Underlying); 4] = [
        (
            "Merton",
            Merton::new(100.0, 0.15, 0.03).jumps(1.0, -0.1, 0.15).into(),
            Underlying::basket(),
        ),
        (
            "variance gamma",
            VarianceGamma::new(100.0, 0.2, 0.03, 0.2, -0.15).into(),
            Underlying::basket(),
        ),
        ("basket of two", pair(), Underlying::basket()),
        ("max of two", pair(), Underlying::max()),
    ];
    for (market, model, on) in markets {
        let barrier = Barrier::call(100.0, 1.0, BarrierKind::DownOut, 90.0).on(on.clone());
        for (name, product) in [
            ("barrier", Product::from(barrier)),
            ("lookback", Lookback::call(Strike::Floating, 1.0).on(on).into()),
        ] {
            let job = Job::new(model.clone(), product).method(unmeasured());
            let result = price(&job).expect("a price");
            let (steps, paths) = (result.method.steps.unwrap_or(1), 1 << 18);
            let levels = Engine::new()
                .convergence(&job.method(Method::new().steps(steps)), 3, paths)
                .expect("a report")
                .levels;
            let error = ((levels[1].variance + levels[2].variance) / paths as f64).sqrt();
            print_row(
                &format!("{name}, {market}"),
                &result,
                -levels[1].mean - levels[2].mean,
                error,
            );
        }
    }
}
