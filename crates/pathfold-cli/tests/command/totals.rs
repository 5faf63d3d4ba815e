//! Quantities, a market file, and `pathfold total`.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::support::*;

const MARKET: &str = r#"{"valuation_date": "2026-12-18", "rate": 0.05, "assets": {
    "A": {"type": "black_scholes", "spot": 100, "vol": 0.2},
    "0700": {"type": "black_scholes", "spot": 50, "vol": 0.2}}}"#;
const BOOK: &str = "id,desk,assets,quantity,product,right,strike,maturity
a,west,A,10,european,call,100,2027-12-18
b,east,0700,(4),european,call,100%,1
c,west,A,2.5,european,call,100,1Y
";
/// Black and Scholes's price and delta of those calls, on a spot of 100.
const CALL: [f64; 2] = [10.450584, 0.636831];
const TOTAL: &str = "total book.csv --market market.json --paths 8192";

fn desk(book: &str) -> Desk {
    let desk = Desk::with("book.csv", book);
    let scenarios = r#"[{"name": "crash", "spot": {"A": -0.5}}, {"name": "calm", "vol": -0.1}]"#;
    std::fs::write(desk.path().join("market.json"), MARKET).unwrap();
    std::fs::write(desk.path().join("scenarios.json"), scenarios).unwrap();
    desk
}

#[track_caller]
fn assert_near(number: &Value, truth: f64) {
    assert!((number.as_f64().unwrap() / truth - 1.0).abs() < 3e-3, "{number} is not {truth}");
}

#[test]
fn a_book_is_summed_by_group_and_by_asset_in_each_scenario() {
    let run = desk(BOOK).run(&format!(
        "{TOTAL} --by desk --greeks delta,rho --scenarios scenarios.json --format jsonl"
    ));
    let rows = run.results();
    assert_eq!(run.status, 0, "{}", run.err);
    let names = Vec::from_iter(
        rows.iter().map(|row| json!([row["scenario"], row["group"], row["trades"]])),
    );
    assert_eq!(
        names[..4],
        [
            json!([null, "east", 1]),
            json!([null, "west", 2]),
            json!([null, null, 3]),
            json!(["crash", "east", 1])
        ]
    );
    assert_near(&rows[2]["value"], (12.5 - 2.0) * CALL[0]);
    assert_near(&rows[2]["greeks"]["delta"]["A"]["value"], 12.5 * CALL[1]);
    assert_near(&rows[2]["greeks"]["delta"]["0700"]["value"], -4.0 * CALL[1]);
    assert_near(&rows[2]["greeks"]["rho"]["value"], 10.5 * (100.0 * CALL[1] - CALL[0]));
    assert_eq!(rows[3]["change"], json!({"value": 0.0, "std_error": 0.0}));
    assert_near(&rows[5]["change"]["value"], -12.5 * CALL[0]);
    assert!(rows.len() == 9 && rows[2].get("change").is_none());
}

#[test]
fn every_format_has_the_total_and_threads_change_no_byte() {
    let (desk, flags) = (desk(BOOK), "--by desk --greeks all --scenarios scenarios.json");
    let run = |more: &str| desk.run(&format!("{TOTAL} {flags} {more}")).out;
    let rows: Value = serde_json::from_str(&run("--format json")).unwrap();
    let csv = run("--format csv --threads 1");
    assert_eq!(csv, run("--format csv --threads 3"));
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let whole: HashMap<String, String> = reader.deserialize().nth(2).unwrap().unwrap();
    let cell = |name: &str| whole[name].parse::<f64>().unwrap();
    assert_eq!(rows[2]["value"], cell("value"));
    assert_eq!(rows[2]["greeks"]["vega"]["A"]["std_error"], cell("vega.A_std_error"));
    let table = run("");
    assert!(table.lines().all(|line| line.chars().count() <= 80), "{table}");
    assert!(
        ["whole book", "crash", "0700: -2.5"].iter().all(|text| table.contains(text)),
        "{table}"
    );
}

#[test]
fn a_trade_that_fails_is_counted_named_and_sets_the_status() {
    let book =
        format!("{BOOK}typo,east,B,1,european,call,100,1\nlots,east,A,ten,european,call,100,1\n");
    let run =
        desk(&book).run(&format!("{TOTAL} --keep-rest --scenarios scenarios.json --format jsonl"));
    let counts =
        Vec::from_iter(run.results().iter().map(|row| json!([row["trades"], row["failed"]])));
    assert_eq!((run.status, counts), (1, vec![json!([3, 2]); 3]));
    assert_near(&run.results()[0]["value"], 10.5 * CALL[0]);
    for fault in ["\"typo\" is left out: row 5: assets", "\"lots\" is left out: row 6: quantity"] {
        assert_eq!(run.err.matches(fault).count(), 1, "{}", run.err);
    }
}

#[test]
fn jobs_are_grouped_by_a_key_of_their_own_or_by_a_field() {
    let job =
        |desk: &str| JOB.replacen('{', &format!("{{\"desk\": \"{desk}\", \"quantity\": 2, "), 1);
    let groups = |book: String, by: &str| {
        let run = Desk::with("book.jsonl", book)
            .run(&format!("total book.jsonl --by {by} --format jsonl"));
        json!(Vec::from_iter(run.results().iter().map(|row| json!([row["group"], row["trades"]]))))
    };
    assert_eq!(
        groups([job("x"), job("y"), job("x")].join("\n"), "desk"),
        json!([["x", 2], ["y", 1], [null, 3]])
    );
    assert_eq!(groups(JOB.to_owned(), "product"), json!([["european", 1], [null, 1]]));
}

#[test]
fn bad_flags_and_files_stop_the_run() {
    let desk = desk(BOOK);
    std::fs::write(desk.path().join("typo.json"), r#"[{"name": "x", "vol": {"B": 0.1}}]"#).unwrap();
    for (flags, fault) in [
        ("--by trader", "--by: book.csv has no column"),
        ("--scenarios typo.json", "scenarios.vol: the market has no asset \"B\""),
        ("--scenarios scenarios.json -o scenarios.json", "is an input"),
        ("-o market.json", "is an input"),
    ] {
        let run = desk.run(&format!("{TOTAL} {flags}"));
        assert!(run.status == 2 && run.err.contains(fault), "{flags}: {}", run.err);
    }
    let stale = desk.run(&format!("{TOTAL} --keep desk --valuation-date 2026-12-21"));
    assert!(
        stale.status == 1 && stale.err.contains("valuation_date: must be the market's"),
        "{}",
        stale.err
    );
}

#[test]
fn a_book_that_carried_columns_of_these_names_still_runs() {
    let book = "model,spot,vol,rate,product,right,strike,maturity,paths,quantity,assets,value
bs,100,0.2,0.05,european,call,100,1,4096,-3,equity,7
bs,100,0.2,0.05,european,call,100,1,4096,10 lots,fx|rates,8
";
    for flags in ["--keep quantity,assets,value", "--keep-rest"] {
        let desk = Desk::with("book.csv", book);
        let run = desk.run(&format!("price book.csv {flags} --format jsonl"));
        let rows = run.results();
        assert_eq!(run.status, 0, "{}", run.out);
        assert_eq!(
            rows[1]["kept"],
            json!({"quantity": "10 lots", "assets": "fx|rates", "value": "8"})
        );
        assert_near(&rows[0]["value"], -3.0 * CALL[0]);
        assert!(rows[1].get("value").is_none());
        let csv = desk.run(&format!("price book.csv {flags} --format csv")).out;
        assert!(
            csv.contains("error,quantity,assets,value,bias,") && csv.contains(",value_result,")
        );
    }
}

#[test]
fn the_example_book_is_summed_and_drawn() {
    let desk = desk("");
    for (name, file) in
        [("market", "market.json"), ("trades", "book.csv"), ("scenarios", "scenarios.json")]
    {
        std::fs::write(desk.path().join(file), desk.run(&format!("example {name}")).out).unwrap();
    }
    // Training for each scenario would take too long.
    std::fs::write(
        desk.path().join("book.csv"),
        desk.read("book.csv").replace("american", "european"),
    )
    .unwrap();
    let flags = "book.csv --market market.json --keep desk --scenarios scenarios.json --paths 512";
    let run = desk.run(&format!("plot scenarios {flags}"));
    assert_eq!(run.status, 0, "{}", run.err);
    let labels = ["move in spot, %", "change in value", "vol as it is", "vol +0.05"];
    assert!(labels.iter().all(|label| run.out.lines().any(|line| line == *label)));
    assert!(run.err.contains("by name are not drawn: 1"));
}
