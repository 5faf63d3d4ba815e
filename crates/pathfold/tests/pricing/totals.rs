//! Totals, their Greeks and their scenarios.

use pathfold::*;

use crate::lattice::{Lattice, PUT};
use crate::support::*;

fn quick() -> Method {
    Method::new().paths(8_192)
}

fn call(strike: f64) -> Job {
    Job::new(stock(), European::call(strike, 1.0)).method(quick())
}

fn whole(jobs: impl IntoIterator<Item = Job>) -> Total {
    total(jobs, &[]).unwrap().rows.remove(0)
}

fn change(job: &Job, scenario: Scenario) -> Estimate {
    let totals = total([job.clone()], &[scenario]).unwrap();
    assert_eq!(totals.failures, []);
    totals.rows[1].change.unwrap()
}

#[track_caller]
fn assert_close(estimate: Estimate, truth: f64) {
    let slack = 4.0 * estimate.std_error + estimate.bias + 1e-9;
    assert!((estimate.value - truth).abs() <= slack, "{estimate} is not {truth}");
}

#[test]
fn one_trade_has_its_own_price_and_errors_times_its_quantity() {
    let digital =
        Job::new(stock(), Digital::call(100.0, 1.0)).method(quick().variance_reduction([]));
    let stepped = Job::new(heston(), European::put(100.0, 1.0)).method(quick());
    for job in [call(100.0), call(100.0).method(Method::plain().paths(1_001)), digital, stepped] {
        let job = job.quantity(-3.0);
        let (alone, sum) = (price(&job).unwrap(), whole([job]));
        assert_eq!([Some(sum.value), alone.value], [Some(-3.0 * alone.price); 2]);
        assert!((sum.std_error / (3.0 * alone.std_error) - 1.0).abs() < 1e-9);
        assert_eq!(sum.bias, 3.0 * alone.bias);
        assert!(sum.ci[1] - sum.value >= 2.99 * (alone.ci[1] - alone.price));
    }
}

#[test]
fn errors_add_for_copies_and_cancel_for_a_hedge() {
    let job = call(100.0).method(Method::plain().paths(4_096));
    let one = whole([job.clone()]).std_error;
    assert!((whole(vec![job.clone(); 9]).std_error / one - 9.0).abs() < 1e-9);
    let flat = whole([job.clone(), job.quantity(-1.0)]);
    assert_eq!([flat.value, flat.std_error], [0.0; 2]);
}

#[test]
fn groups_come_by_name_and_threads_change_no_bit() {
    let trade = |step: u32| {
        let job = call(50.0 + f64::from(step) / 10.0).method(Method::plain().paths(64));
        (["west", "east"][step as usize % 2], job.quantity(f64::from(step % 7) - 3.0))
    };
    let scenarios = [Scenario::new("up").spot(0.1)];
    let on = |threads| {
        Engine::new().threads(threads).unwrap().total((0..1_100).map(trade), &scenarios).unwrap()
    };
    let totals = on(1);
    assert_eq!(totals, on(3));
    let names =
        totals.rows.iter().map(|row| (row.scenario.as_deref(), row.group.as_deref(), row.trades));
    let expected = [None, Some("up")]
        .map(|name| [(name, Some("east"), 550), (name, Some("west"), 550), (name, None, 1_100)]);
    assert_eq!(Vec::from_iter(names), expected.concat());
    let values = (0..1_100).map(|step| price(&trade(step).1).unwrap().value.unwrap());
    assert_eq!(totals.rows[2].value, values.sum::<f64>());
}

#[test]
fn a_failure_is_counted_and_named_where_it_happens() {
    let calm =
        Job::new(BlackScholes::new(100.0, 0.05, 0.05), European::call(100.0, 1.0)).id("calm");
    let book =
        [call(100.0), call(f64::NAN), calm.method(quick()), call(90.0).quantity(f64::INFINITY)];
    let totals = total(book, &[Scenario::new("quiet").vol(-0.1)]).unwrap();
    let counts = Vec::from_iter(totals.rows.iter().map(|row| (row.trades, row.failed)));
    assert_eq!(counts, [(2, 2), (1, 3)]);
    let named = totals.failures.iter().map(|failure| {
        let field = failure.error.to_string().split(':').next().unwrap().to_owned();
        format!("{} {:?} {field}", failure.position, failure.scenario)
    });
    assert_eq!(
        Vec::from_iter(named),
        ["1 None product.strike", "3 None quantity", "2 Some(\"quiet\") model.vol"]
    );
    // The trade that dropped out is no part of the change.
    assert_eq!(totals.rows[1].change, Some(change(&call(100.0), Scenario::new("quiet").vol(-0.1))));
}

#[test]
fn a_scenario_is_the_model_with_those_numbers() {
    let scenario = || Scenario::new("crash").spot(-0.2).vol(0.1).rate(0.01);
    let smiled = |spot, shift: f64, rate| {
        let vols = [0.25, 0.2, 0.18].map(|vol| vol + shift);
        LocalVol::new(spot, Surface::new().smile(1.0, [70.0, 100.0, 130.0], vols), rate)
    };
    let random = |spot, vol: f64, rate| {
        Heston::new(spot, vol * vol, rate).reversion(2.0, 0.04).vol_of_vol(0.3, -0.6)
    };
    let jumpy = |spot, vol, rate| Merton::new(spot, vol, rate).jumps(1.0, -0.1, 0.1);
    let (flat, shocked) = (BlackScholes::new(100.0, 0.2, 0.05), BlackScholes::new(80.0, 0.3, 0.06));
    let cases: [[Model; 3]; 4] = [
        [flat.clone().into(), flat.clone().into(), shocked.clone().into()],
        // A European on a quote has its Black-Scholes price.
        [smiled(100.0, 0.0, 0.05).into(), flat.into(), shocked.into()],
        [random(100.0, 0.2, 0.05), random(100.0, 0.2, 0.05), random(80.0, 0.3, 0.06)]
            .map(Model::from),
        [jumpy(100.0, 0.2, 0.05), jumpy(100.0, 0.2, 0.05), jumpy(80.0, 0.3, 0.06)].map(Model::from),
    ];
    for [model, before, after] in cases {
        let put = European::put(100.0, 1.0);
        let [before, after] =
            [before, after].map(|model| closed_form::price(model, put.clone()).unwrap());
        let rows = total([Job::new(model, put).method(quick())], &[scenario()]).unwrap().rows;
        assert_close(rows[1].estimate(), after);
        assert_close(rows[1].change.unwrap(), after - before);
    }
}

#[test]
fn a_small_change_has_a_small_error_however_the_job_ends() {
    let asian = |method| Job::new(stock(), Asian::call(100.0, 1.0, 4)).method(method);
    let jobs = [
        asian(Method::plain().paths(5_000)),
        asian(Method::plain().tolerance(0.04)),
        asian(Method::new().tolerance(1e-3)),
        asian(Method::plain().scheme(Scheme::Euler).multilevel(Multilevel::new(0.2))),
        Job::new(heston(), European::call(100.0, 1.0)).method(Method::plain().tolerance(0.08)),
    ];
    for job in jobs {
        let (own, change) =
            (price(&job).unwrap().std_error, change(&job, Scenario::new("tick").spot(1e-4)));
        assert!(change.std_error < 0.05 * own, "{change} {own} {:?}", job.method);
        assert!((0.004..0.008).contains(&change.value), "{change}");
    }
}

#[test]
fn a_bermudan_changes_as_a_lattice_says() {
    let job =
        Job::new(PUT.model(), Bermudan::put(40.0, 1.0, 4)).method(Method::new().paths(1 << 15));
    let after = Lattice { spot: 36.0 * 1.05, vol: 0.22, ..PUT };
    assert_close(
        change(&job, Scenario::new("up").spot(0.05).vol(0.02)),
        after.bermudan(4) - PUT.bermudan(4),
    );
}

#[test]
fn an_american_that_is_exercised_today_has_a_bias_where_it_is_held() {
    let model = Lattice { spot: 24.0, ..PUT }.model();
    let job = Job::new(model, American::put(40.0, 1.0)).method(quick());
    let rows = total([job], &[Scenario::new("up").spot(0.5)]).unwrap().rows;
    assert_eq!(rows[0].ci, [16.0; 2]);
    assert!(rows[1].bias > 0.0);
    assert_close(rows[1].estimate(), PUT.american());
}

#[test]
fn a_scenario_by_name_moves_those_assets_alone() {
    let book = [("A", call(100.0).assets(["A"])), ("B", call(100.0).assets(["B"]))];
    let rows = total(book, &[Scenario::new("one").spots([("A", 0.1), ("C", 0.1)])]).unwrap().rows;
    assert_eq!(rows[3].change, Some(change(&call(100.0), Scenario::new("all").spot(0.1))));
    assert_eq!(rows[4].change, Some(Estimate::default()));
    assert!(rows[5].warnings[0].contains("no trade in the sum is on C"));
}

#[test]
fn bad_scenarios_are_refused() {
    let named = || Scenario::new("x");
    for (scenarios, field) in [
        (vec![named().spot(-20.0)], "scenarios.x.spot"),
        (vec![named().vols([("A", f64::NAN)])], "scenarios.x.vol"),
        (vec![named(), named()], "scenarios.name"),
    ] {
        assert!(total([call(100.0)], &scenarios).unwrap_err().to_string().starts_with(field));
    }
}

#[test]
fn greeks_are_summed_by_asset_whatever_its_place_in_a_trade() {
    let greeks = [Greek::Delta, Greek::Gamma, Greek::Vega, Greek::Rho];
    let market = Market::new()
        .asset("A", stock())
        .asset("B", BlackScholes::new(50.0, 0.3, 0.05))
        .correlation("A", "B", 0.4);
    let job = |assets: &[&str], strike, quantity| {
        let job = market.job(assets.to_vec(), European::call(strike, 1.0)).unwrap();
        job.method(quick().greeks(greeks)).quantity(quantity)
    };
    let book = [job(&["A"], 100.0, 2.0), job(&["B", "A"], 75.0, -3.0)];
    let [single, pair] = book.each_ref().map(|job| price(job).unwrap().greeks);
    let sum = whole(book);
    let value = |greek, assets: &[&str]| sum.greek(greek, assets).unwrap().value;
    assert_eq!(
        value(Greek::Delta, &["A"]),
        2.0 * single.delta[0].value - 3.0 * pair.delta[1].value
    );
    assert_eq!(
        value(Greek::Gamma, &["A"]),
        2.0 * single.gamma[0][0].value - 3.0 * pair.gamma[1][1].value
    );
    assert_eq!(value(Greek::Gamma, &["B", "A"]), -3.0 * pair.gamma[0][1].value);
    assert_eq!(
        value(Greek::Rho, &[]),
        2.0 * single.rho.unwrap().value - 3.0 * pair.rho.unwrap().value
    );
    let vega = sum.greek(Greek::Vega, &["B"]).unwrap();
    assert!((vega.std_error / (3.0 * pair.vega[0].std_error) - 1.0).abs() < 1e-9);
}

#[test]
fn a_greek_that_one_trade_lacks_is_left_out_for_its_asset() {
    let with =
        |name: &str| call(100.0).method(quick().greeks([Greek::Delta, Greek::Rho])).assets([name]);
    let sum = whole([with("A"), with("B"), call(90.0).assets(["B"])].map(|job| job.quantity(1.0)));
    let given = Vec::from_iter(sum.greeks.iter().map(|risk| (risk.greek, risk.assets.concat())));
    assert_eq!(given, [(Greek::Delta, "A".to_owned())]);
    assert!(sum.warnings[0].ends_with("delta, rho"), "{:?}", sum.warnings);
}

#[test]
fn a_european_on_a_quote_has_its_vega_in_that_bucket() {
    // The strikes are out of order, as the rows of a run are not.
    let surface = Surface::new().smile(1.0, [130.0, 70.0, 100.0], [0.18, 0.25, 0.2]);
    let job = Job::new(LocalVol::new(100.0, surface, 0.05), European::call(100.0, 1.0));
    let job = job.method(quick().greeks([Greek::VegaByQuote])).quantity(2.0);
    let (own, sum) = (price(&job).unwrap().greeks.vega_by_quote[0][0][2].unwrap(), whole([job]));
    let bucket = sum.greeks.iter().find(|risk| risk.quote == Some([1.0, 100.0])).unwrap().estimate;
    assert!((bucket.value / (2.0 * 37.524) - 1.0).abs() < 0.03, "{bucket}");
    assert!((bucket.std_error / (2.0 * own.std_error) - 1.0).abs() < 1e-9);
}
