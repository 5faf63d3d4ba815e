//! Bounds, cash flows, errors and pictures of scripts.

use std::collections::HashMap;

use serde_json::Value;

use crate::support::*;

/// The callable reverse convertible, with these lines in its method.
fn note(method: &str) -> Desk {
    let job = Desk::with("none", "").run("example reverse-convertible").out;
    Desk::with("note.toml", format!("{job}[method]\npaths = 8192\n{method}"))
}

fn only_row(csv: &str) -> HashMap<String, String> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().next().unwrap().unwrap()
}

#[test]
fn the_lower_bound_and_the_cash_flows_are_in_every_format() {
    let desk = note("lsm = { upper_bound = true, training_paths = 8192 }");
    let run = |format: &str| desk.run(&format!("price note.toml --cash-flows --format {format}"));
    let (result, row) = (run("jsonl").results().remove(0), only_row(&run("csv").out));
    let cell = |name: &str| serde_json::from_str::<Value>(&row[name]).unwrap();
    assert_eq!(cell("lower_bound"), result["lower_bound"]["value"]);
    assert_eq!(cell("lower_bound_std_error"), result["lower_bound"]["std_error"]);
    assert_eq!(cell("cash_flows"), result["cash_flows"]);
    assert_eq!(row["upper_bound"], "");

    let table = run("table").out;
    let lines = Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split_whitespace())));
    assert_eq!((lines.len(), lines[2][0]), (4 + 8, "lower_bound"), "{table}");
    for (line, flow) in lines[4..].iter().zip(result["cash_flows"].as_array().unwrap()) {
        let fields =
            [("time", 1.0), ("amount", 1.0), ("present_value", 1.0), ("stop_probability", 100.0)];
        for (shown, (field, scale)) in line.iter().zip(fields) {
            let shown: f64 = shown.trim_end_matches('%').parse().unwrap();
            assert!((shown / scale - flow[field].as_f64().unwrap()).abs() < 6e-5, "{table}");
        }
    }
}

#[test]
fn the_flag_passes_over_products_with_no_cash_flows_and_the_column_does_not() {
    let desk = Desk::with(
        "book.csv",
        "model,spot,vol,rate,product,right,strike,maturity,exercise,Cash Flows\n\
        black_scholes,100,0.2,0.05,bermudan,put,100,1,4,\n\
        black_scholes,100,0.2,0.05,bermudan,put,100,1,4,yes\n\
        black_scholes,100,0.2,0.05,bermudan,put,100,1,4,no\n\
        black_scholes,100,0.2,0.05,european,put,100,1,,\n\
        black_scholes,100,0.2,0.05,european,put,100,1,,yes\n",
    );
    let finished = desk.run("price book.csv --cash-flows --paths 4096 --format jsonl");
    let results = finished.results();
    let has_flows = Vec::from_iter(results.iter().map(|result| result["cash_flows"].is_array()));
    assert_eq!(has_flows, [true, true, false, false, false]);
    assert!(results[3]["price"].is_f64() && results[4]["error"].is_string());
    assert!(finished.err.contains("--cash-flows does not apply"), "{}", finished.err);
}

#[test]
fn the_mark_of_an_error_stays_under_its_place() {
    let desk =
        Desk::with("note.toml", note("").read("note.toml").replace("pay(coupon)", "pay(cupon)"));
    let in_csv = only_row(&desk.run("price note.toml --format csv").out).remove("error").unwrap();
    for text in [desk.run("price note.toml").out, in_csv, desk.run("policy note.toml").err] {
        let column = |piece: &str| text.lines().rev().find_map(|line| line.find(piece));
        assert_eq!(column("cupon)"), Some(column("^^^^^").unwrap()), "{text}");
    }
}

#[test]
fn a_script_has_pictures_or_a_reason_why_not() {
    let desk = note("");
    let svg = desk.run("plot cash-flows note.toml").out;
    for label in ["expected amount", "chance of ending", "by the date"] {
        assert!(svg.lines().any(|line| line == label), "{label}");
    }
    assert_eq!(svg.matches("<polygon").count(), 2 * 8);
    for kind in ["convergence", "paths"] {
        assert!(desk.run(&format!("plot {kind} note.toml")).out.contains("<polyline"), "{kind}");
    }
    assert!(desk.run("plot boundary note.toml").err.contains("plot cash-flows"));
    let european = Desk::with("job.json", JOB).run("plot cash-flows job.json");
    assert!(european.err.contains("a script or a bermudan"));
}

#[test]
fn a_printed_policy_of_a_script_can_be_given_back() {
    let mut job: Value = toml::from_str(&note("").read("note.toml")).unwrap();
    let price_of = |job: &Value| price("job.json", job.to_string()).results()[0]["price"].as_f64();
    let fitted = price_of(&job).unwrap();
    let report = Desk::with("job.json", job.to_string()).run("policy job.json").results().remove(0);
    job["method"]["lsm"]["policy"] = report["policy"].clone();
    assert_eq!(price_of(&job), Some(fitted));
}
