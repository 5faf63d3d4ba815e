//! Percentages and lists that could pass for other numbers.

use serde_json::Value;

use crate::support::*;

const CALL: [(&str, &str); 9] = [
    ("model", "black_scholes"),
    ("spot", "200"),
    ("vol", "20%"),
    ("rate", "5%"),
    ("product", "european"),
    ("right", "call"),
    ("strike", "210"),
    ("maturity", "1"),
    ("paths", "256"),
];

/// The result of a book of one call, with changes such as `spot=100; right=put`.
fn call_with(changes: &str) -> Value {
    let mut cells = CALL.to_vec();
    for (column, cell) in changes.split("; ").map(|change| change.split_once('=').unwrap()) {
        cells.retain(|(name, _)| *name != column);
        cells.push((column, cell));
    }
    let mut book = csv::Writer::from_writer(Vec::new());
    book.write_record(cells.iter().map(|(column, _)| column)).unwrap();
    book.write_record(cells.iter().map(|(_, cell)| cell)).unwrap();
    price("book.csv", book.into_inner().unwrap()).results().remove(0)
}

fn assert_same_price(result: &Value, expected: &Value) {
    assert!(result["price"].is_f64(), "{result}");
    assert_eq!(result["price"], expected["price"], "{result}");
}

fn assert_says(text: &Value, words: &[&str]) {
    assert!(words.iter().all(|word| text.to_string().contains(word)), "{text} lacks {words:?}");
}

#[test]
fn a_level_in_percent_is_a_share_of_todays_level() {
    let pair = "spot=100|300; correlation=50%";
    let barrier = "product=barrier; kind=down_out";
    let curve = |values| format!(r#"{{"times": [0.5, 1], "values": {values}}}"#);
    for (terms, field, share, amount) in [
        ("right=put", "strike", "105 %", "210"),
        ("right=put", "strike", "102,5%", "205"),
        (pair, "strike", "105%", "210"),
        (&format!("{pair}; underlying=max"), "strike", "105%", "315"),
        (&format!("{pair}; underlying=min; weights=2|1"), "strike", "105%", "210"),
        (&format!("{pair}; weights=75%|25%"), "strike", "110%", "165"),
        (barrier, "barrier", "80%", "160"),
        (barrier, "barrier", &curve(r#"["80%", 170]"#), &curve("[160, 170]")),
        ("product=lookback", "extremum", "120%", "240"),
        ("product=asian; fixings=4", "past_fixings", "90%|190", "180|190"),
    ] {
        let result = call_with(&format!("{terms}; {field}={share}"));
        assert_same_price(&result, &call_with(&format!("{terms}; {field}={amount}")));
        assert_says(&result["warnings"][0], &[field, "share of today's level"]);
    }
}

#[test]
fn json_and_toml_take_a_share_as_text() {
    let toml = "model = { type = \"black_scholes\", spot = 110, vol = 0.2, rate = 0.05 }\n\
        product = { type = \"european\", right = \"call\", strike = \"90%\", maturity = 1 }\n\
        method = { paths = 5000 }";
    let json = JOB.replace("100", "\"90%\"");
    let expected = price("job.json", JOB.replace("100", "99")).results().remove(0);
    for (name, text) in [("job.toml", toml), ("job.json", &json)] {
        let result = price(name, text).results().remove(0);
        assert_same_price(&result, &expected);
        assert_says(&result["warnings"], &["90% is 99"]);
    }
    assert!(Desk::with("job.json", json).run("plot paths job.json").err.contains("90% is 99"));
}

#[test]
fn a_percentage_with_no_sure_meaning_is_refused() {
    for (changes, field) in [
        ("spot=95%", "spot"),
        ("spot=100%|90%; correlation=0", "spot"),
        ("maturity=50%", "maturity"),
        ("paths=25600%", "paths"),
        ("tolerance=1%", "tolerance"),
        ("product=digital; cash=10%", "cash"),
        ("product=barrier; kind=up_out; barrier=300; rebate=2%", "rebate"),
        ("product=asian; fixings=50%|100%", "fixings"),
        ("spot=100|100; correlation=0; weights=1|-1; strike=5%", "product.strike"),
        ("spot=90|100; correlation=0; weights=1|-1; strike=5%", "product.strike"),
        ("spot=none; underlying=geometric; strike=5%", "model.spot"),
        ("weights=1|1; strike=5%", "product.weights"),
    ] {
        assert_says(&call_with(changes)["error"], &[field]);
    }
    assert_same_price(&call_with("spot=100%; strike=105%"), &call_with("spot=1; strike=1.05"));
}

#[test]
fn a_list_that_runs_together_is_refused_with_its_fix() {
    for (changes, field, fix) in [
        ("spot=100,120; correlation=0.5", "spot", "100|120"),
        ("spot=100 120; correlation=0.5", "spot", "100|120"),
        ("spot=100,120; correlation=0,5", "spot", "100|120"),
        ("spot=100,95; correlation=50%", "spot", "100|95"),
        ("spot=99.5, 120; correlation=0.5", "spot", "99.5|120"),
        ("spot=100 120; vol=0.2|0.3", "spot", "100|120"),
        ("spot=100 120; dividend_yield=0|0.01", "spot", "100|120"),
        ("spot=100 120; weights=1|-1", "spot", "100|120"),
        ("spot=100 120 140; underlying=max", "spot", "100|120|140"),
        ("spot=100|120; correlation=0; vol=20,25%", "vol", "20|25%"),
        ("spot=100|120; correlation=0; weights=1,2", "weights", "1|2"),
        ("product=asian; fixings=4; past_fixings=190 205", "past_fixings", "190|205"),
        ("product=asian; fixings=4; past_fixings=190,95", "past_fixings", "190|95"),
        ("product=bermudan; exercise=0.5,1", "exercise", "0.5|1"),
    ] {
        assert_says(&call_with(changes)["error"], &[field, fix]);
    }
    let days = call_with("product=asian; fixings=10 120; paths=2; sampler=pseudo");
    assert_says(&days["warnings"], &["fixings", "count of dates"]);
}

#[test]
fn thousands_and_decimal_commas_are_still_numbers() {
    for (terms, written, plain) in [
        ("strike=4800", "spot=4 820", "spot=4820"),
        ("strike=4800.5; underlying=basket; weights=1", "spot=4,820", "spot=4820"),
        ("strike=4800.5; correlation=0", "spot=4,020", "spot=4020"),
        ("strike=4800.5; correlation=0", "spot=4,820|5,100", "spot=4820|5100"),
        ("correlation=0", "spot=200,5; rate=0,05", "spot=200.5"),
        ("spot=200|220", "correlation=0,5; vol=20,5%", "correlation=0.5; vol=0.205"),
        ("spot=4820; product=asian; fixings=4", "past_fixings=4 790", "past_fixings=4790"),
        ("product=asian", "fixings=1 260", "fixings=1260"),
    ] {
        let result = call_with(&format!("{terms}; {written}"));
        assert!(result["price"].is_f64(), "{result}");
        assert_eq!(result, call_with(&format!("{terms}; {plain}")));
    }
}
