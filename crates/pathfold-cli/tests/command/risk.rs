//! How Greeks by name and by quote are shown.

use serde_json::{Value, json};

use crate::support::*;

fn desk() -> Desk {
    let strikes = Vec::from_iter((0..12).map(|step| 70 + 5 * step));
    let mut vols = vec![vec![json!(0.2); 12]; 2];
    vols[0][0] = Value::Null;
    let asset = json!({"type": "local_vol", "spot": 100, "surface": {"expiries": [0.5, 1], "strikes": strikes, "vols": vols}});
    let market = json!({"rate": 0.03, "assets": {"ACME": asset, "BOLT": asset}, "correlation": [["ACME", "BOLT", 0.5]]});
    let product = json!({"type": "script", "script": "on end:\n    pay(max(strike - min(spot), 0))", "terms": {"strike": 100}, "dates": {"end": 1}});
    let greeks =
        ["delta", "by_yield", "by_correlation", "by_term", "rho_by_point", "vega_by_quote"];
    let job = json!({"assets": ["BOLT", "ACME"], "quantity": 2, "product": product, "method": {"paths": 2048, "greeks": greeks}});
    let desk = Desk::with("job.json", job.to_string());
    std::fs::write(desk.path().join("market.json"), market.to_string()).unwrap();
    desk
}

#[test]
fn the_table_labels_each_greek_and_fits() {
    for (command, pair) in [("price", "BOLT/ACME: -"), ("total", "ACME/BOLT: -")] {
        let table = desk().run(&format!("{command} job.json --market market.json")).out;
        assert!(table.lines().all(|line| line.chars().count() <= 80), "{table}");
        for text in [
            "BOLT: -",
            &format!("by_correlation  {pair}"),
            "vega_by_quote  ACME: the largest",
            "expiry, strike",
        ] {
            assert!(table.contains(text), "{text}\n{table}");
        }
        assert_eq!(table.contains("by_term  strike: 0."), command == "price");
    }
}

#[test]
fn csv_has_the_numbers_of_json() {
    let run = |format: &str| {
        desk().run(&format!("price job.json --market market.json --format {format}"))
    };
    let (greeks, text) = (run("jsonl").results()[0]["greeks"].clone(), run("csv").out);
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let (heading, row) =
        (reader.headers().unwrap().clone(), reader.records().next().unwrap().unwrap());
    let cell = |name: &str| &row[heading.iter().position(|each| each == name).unwrap()];
    for name in ["by_correlation", "by_term", "rho_by_point", "vega_by_quote"] {
        let read =
            |suffix: &str| serde_json::from_str::<Value>(cell(&format!("{name}{suffix}"))).unwrap();
        assert_eq!(
            [read(""), read("_std_error")],
            ["value", "std_error"].map(|part| greeks[name][part].clone())
        );
    }
    let yields = &greeks["by_yield"]["value"];
    assert_eq!(cell("by_yield"), format!("{}|{}", yields[0], yields[1]));
}

#[test]
fn vegas_are_drawn_for_each_asset() {
    let svg = desk().run("plot vega job.json --market market.json").out;
    for label in ["vega by quote of BOLT", "vega by quote of ACME", "0.500 years", "strike"] {
        assert!(svg.lines().any(|line| line == label), "{label}");
    }
    assert_eq!(svg.matches("<circle").count(), 2 * 23);
    assert!(Desk::with("job.json", JOB).run("plot vega job.json").err.contains("local_vol"));
}
