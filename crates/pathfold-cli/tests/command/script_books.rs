//! Scripts in CSV books.

use serde_json::{Value, json};

use crate::support::*;

const CALL: &str = "on end: pay(max(spot - K, 0))";

/// The results of a book with these columns and rows after a model's, with `delimiter` between cells.
fn book(delimiter: u8, headers: &[&str], rows: &[&[&str]]) -> Vec<Value> {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    writer.write_record([&["model", "spot", "vol", "rate"], headers].concat()).unwrap();
    for row in rows {
        writer.write_record([&["black_scholes", "100", "20%", "5%"], *row].concat()).unwrap();
    }
    let finished = Desk::with("book.csv", writer.into_inner().unwrap())
        .run("price book.csv --format jsonl --paths 4096 --valuation-date 2027-01-04");
    assert_ne!(finished.status, 2, "{}", finished.err);
    finished.results()
}

/// The result of a book of one script, given as pairs of a header and a cell.
fn row(cells: &[(&str, &str)]) -> Value {
    let (headers, cells): (Vec<&str>, Vec<&str>) =
        [("product", "script")].iter().chain(cells).copied().unzip();
    book(b',', &headers, &[&cells]).remove(0)
}

fn from_json(mut product: Value) -> Value {
    product["type"] = json!("script");
    let job = json!({
        "model": {"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05},
        "product": product, "method": {"paths": 4096}, "valuation_date": "2027-01-04",
    });
    let finished = price("job.json", job.to_string());
    assert_eq!(finished.status, 0, "{}", finished.out);
    finished.results().remove(0)
}

fn assert_fails(result: &Value, reason: &str) {
    assert!(result["error"].as_str().is_some_and(|error| error.contains(reason)), "{result}");
}

#[test]
fn terms_and_dates_have_columns_whose_names_keep_their_case() {
    let script = "on Fix: pay(spot * K * k * strike[index] * is_long)";
    let expected = from_json(json!({
        "script": script,
        "terms": {"K": 1250.5, "k": 0.025, "strike": [1.05, 0.9], "is_long": 1},
        "dates": {"Fix": ["2027-06-04", "2028-03-04"]},
    }));
    let result = row(&[
        ("product.script", script),
        ("terms.K", "1,250.5"),
        ("Product.Terms.k", "2.5%"),
        ("terms.strike", "105%|90%"),
        ("terms.is_long", "yes"),
        ("terms.unused", ""),
        ("dates.Fix", "4-Jun-27|March 4, 2028"),
    ]);
    assert_eq!(result, expected);
}

#[test]
fn a_rule_for_dates_is_json_or_has_columns() {
    let rule = json!({"every": "3M", "end": "2028-01-04"});
    let expected = from_json(json!({"script": CALL, "terms": {"K": 90}, "dates": {"end": rule}}));
    let with =
        |dates: &[(&str, &str)]| row(&[&[("script", CALL), ("terms.K", "90")], dates].concat());
    assert_eq!(with(&[("dates.end", &rule.to_string())]), expected);
    assert_eq!(with(&[("dates.end.every", "3M"), ("dates.end.End", "4.1.2028")]), expected);
    assert_fails(
        &with(&[("dates.end.count", "4"), ("dates.end", "1")]),
        "gives product.dates.end too",
    );
    assert_fails(&with(&[("dates.end.last", "4")]), "must be dates.NAME");
    assert_fails(&with(&[("dates.end", "50%")]), "cannot be a percentage");
}

#[test]
fn a_column_adds_to_a_table_of_terms_but_never_overrides_it() {
    let with =
        |terms| row(&[("script", CALL), ("terms.K", "90"), ("terms", terms), ("dates.end", "1")]);
    assert!(with(r#"{"other": 1}"#)["price"].is_f64());
    assert_fails(
        &with(r#"{"K": 1}"#),
        "column \"terms.K\": another column gives product.terms.K too",
    );
    let twice = price("book.csv", "model,product,terms.K,product.terms.K\n");
    assert!(twice.err.contains("is there twice"));
}

#[test]
fn a_history_is_json_in_its_cell() {
    let script = "total = 0\non end:\n  total += spot\n  pay(total)";
    let history = json!([{"time": "2026-12-01", "spot": 95.5}]);
    let dates = json!({"end": ["2026-12-01", "2027-06-01"]});
    assert_eq!(
        row(&[
            ("script", script),
            ("history", &history.to_string()),
            ("dates.end", "2026-12-01|2027-06-01")
        ]),
        from_json(json!({"script": script, "history": history, "dates": dates}))
    );
}

#[test]
fn a_script_is_left_as_typed_among_other_products_under_every_delimiter() {
    let script = "  # a; b | \"c\", 1,5\n  barrier = 3\n\n  on end:\n  \tpay(max(0, 1, 2, barrier, 4, 5, Spot_Cap, spot))\n";
    let expected =
        from_json(json!({"script": script, "terms": {"Spot_Cap": 90}, "dates": {"end": 1}}));
    for delimiter in *b",;\t" {
        let results = book(
            delimiter,
            &["product", "right", "strike", "maturity", "script", "terms.Spot_Cap", "dates.end"],
            &[
                &["script", "", "", "", script, "90", "1"],
                &["european", "call", "100", "1", "", "", ""],
                &["script", "", "", "", script, "", "1"],
            ],
        );
        assert_eq!(results[0], expected);
        assert!(results[1]["price"].is_f64());
        assert_fails(&results[2], "row 4: product.script: line 5");
    }
    for text in ["1,5", "[1, 2]", "1|2", "None"] {
        assert_fails(&row(&[("script", text), ("dates.end", "1")]), &format!("1 | {text}\n"));
    }
}

#[test]
fn a_list_without_bars_is_never_taken_in_silence() {
    let with = |strike, end| row(&[("script", CALL), ("terms.K", strike), ("dates.end", end)]);
    assert_fails(&with("90", "1,2"), "write a list as 1|2");
    assert_fails(&with("90,95", "1"), "write a list as 90|95");
    assert!(with("100,105", "0.5")["warnings"][0].as_str().unwrap().contains("as one number"));
    assert_eq!(with("1,000", "0.5")["warnings"], json!([]));
    let pair = "model,spot,vol,rate,correlation,product,script,terms.K,dates.end\n\
        black_scholes,100|120,0.2,0,0,script,on end: pay(min(spot / K)),\"100,120\",1\n";
    assert_fails(&price("book.csv", pair).results()[0], "write a list as 100|120");
}
