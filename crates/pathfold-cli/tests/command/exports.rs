//! Books as brokers, vendors and DataFrames write them.

use serde_json::{Value, json};

use crate::support::*;

const FLAGS: &str = "--valuation-date 2026-12-18 --paths 1k --format jsonl";
const BOOK: &str = "\
model,product,spot,vol,rate,right,strike,maturity
black_scholes,european,100,0.25,0.0025,call,105,2027-03-18
";

fn run(name: &str, contents: &str, flags: &str) -> Finished {
    Desk::with(name, contents).run(&format!("price {name} {FLAGS} {flags}"))
}

fn clean_price() -> Value {
    run("book.csv", BOOK, "").results()[0]["price"].take()
}

fn error(finished: &Finished, row: usize) -> String {
    finished.results()[row]["error"].as_str().expect(&finished.out).to_owned()
}

#[test]
fn a_date_reads_alike_in_every_format() {
    let job = |date: &str| {
        json!({"model": {"type": "black_scholes", "spot": 100, "vol": 0.25, "rate": 0.0025},
            "product": {"type": "european", "right": "call", "strike": 105, "maturity": date}})
    };
    let expected = clean_price();
    for date in [
        "20270318",
        "18MAR27",
        "3/18/27",
        "Thu, Mar 18 2027",
        "46464",
        "3M",
        "2027-03-18T00:00:00.000Z",
        "3/18/2027 12:00:00 AM",
    ] {
        let toml = toml::to_string(&job(date)).unwrap();
        let csv = BOOK.replace("2027-03-18", &format!("\"{date}\""));
        for (name, contents) in
            [("job.json", job(date).to_string()), ("job.toml", toml), ("book.csv", csv)]
        {
            assert_eq!(
                run(name, &contents, "").results()[0]["price"],
                expected,
                "{date} in {name}"
            );
        }
    }
}

#[test]
fn an_option_on_its_last_day_has_time_value_or_a_warning() {
    let book = |maturity| BOOK.replace("105,2027-03-18", &format!("100,{maturity}"));
    let [timed, plain] = ["2026-12-18 16:00", "2026-12-18"].map(|maturity| {
        let flags = "--valuation-date 2026-12-18T10:00 --format jsonl";
        Desk::with("book.csv", book(maturity))
            .run(&format!("price book.csv {flags}"))
            .results()
            .remove(0)
    });
    // At the money, a call is worth about 0.4 of the price's deviation.
    let deviation = 25.0 * f64::sqrt(0.25 / 365.0);
    assert!((timed["price"].as_f64().unwrap() / deviation - 0.399).abs() < 1e-3, "{timed}");
    assert!(plain["price"] == 0.0 && plain["warnings"][0].to_string().contains("no time of day"));
}

#[test]
fn codes_and_units_mean_what_they_do_on_a_desk() {
    let barrier = |kind: &str, right: &str, count: &str, rate: &str| {
        let book = BOOK
            .replace("maturity", "maturity,kind,barrier,day_count")
            .replace("european", "Barrier");
        let book = book.replace("-18", &format!("-18,{kind},90,{count}")).replace("call", right);
        run("book.csv", &book.replace("0.0025", rate), "").results()[0]["price"].as_f64().unwrap()
    };
    let [call, put] =
        ["call", "put"].map(|right| barrier("down_out", right, "actual_360", "0.0025"));
    assert_eq!(barrier("down-and-out", "C", "ACT/360", "25bp"), call);
    assert_eq!(barrier("Down & Out", "CE", "Actual/360", "25 bps"), call);
    assert_eq!(barrier("DownAndOut", "Puts", "A360", "0.25%"), put);
    assert_eq!(
        barrier("down_out", "pe", "ACT/365F", "0.0025"),
        barrier("down_out", "P", "", "25BP")
    );
}

#[test]
fn an_error_quotes_the_cell_and_names_the_cause() {
    for (from, to, words) in [
        ("0.25,", "N/A,", "model.vol: must be a number, got \"N/A\""),
        ("0.25,", "None,", "got \"None\""),
        ("0.0025", "25 ticks", "model.rate: must be a number, got \"25 ticks\""),
        ("105", "25bp", "\"strike\": cannot be in basis points, got \"25bp\""),
        ("call", "Straddle", "got \"Straddle\""),
        ("2027-03-18", "18MAR26", "\"18MAR26\" is before the valuation date"),
        ("2027-03-18", "27-03-18", "\"27-03-18\" is ambiguous"),
    ] {
        let error = error(&run("book.csv", &BOOK.replace(from, to), ""), 0);
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn unknown_columns_are_reported_together_and_once() {
    let row = "black_scholes,european,100,0.25,0.0025,call,105,2027-03-18";
    let header = "model,product,spot,vol,rate,right,strike,expiry,desk,trader";
    let finished =
        run("book.csv", &format!("{header}\n{row},Oslo,\n{row},,Ann\n{row},Lima,Bo\n"), "");
    let first = error(&finished, 0);
    assert!(first.contains("\"expiry\": is no known field (did you mean maturity?)"), "{first}");
    for column in ["\"expiry\"", "\"desk\"", "\"trader\""] {
        let all = Vec::from_iter((0..3).map(|row| error(&finished, row))).concat() + &finished.err;
        assert!(first.contains(column) && all.matches(column).count() == 1, "{all}");
    }
    assert!(error(&finished, 2).ends_with("see row 2"));
}

#[test]
fn an_index_column_and_a_quoted_delimiter_are_no_trouble() {
    let indexed = |header: &str| format!("{header},{}", BOOK.replacen('\n', "\n0,", 1));
    let semicolons = BOOK
        .replace(',', ";")
        .replace("maturity", "maturity;id")
        .replace("-18", "-18;\"Acme; Ltd,\"");
    for book in [indexed(""), indexed("Unnamed: 0"), semicolons] {
        assert_eq!(run("book.csv", &book, "").results()[0]["price"], clean_price(), "{book}");
    }
}

#[test]
fn a_column_is_a_field_only_for_the_rows_whose_type_has_it() {
    let book = "model,product,spot,vol,rate,right,strike,maturity,v0,kappa,xi,theta,rho\n\
        black_scholes,european,100,0.25,0.0025,call,105,2027-03-18,,,,\"-1,5\",9.2\n\
        heston,european,100,,0.0025,call,105,2027-03-18,0.04,2,0.3,0.04,-0.7\n";
    let results = run("book.csv", book, "--keep-rest").results();
    assert_eq!(
        (&results[0]["price"], &results[0]["kept"]),
        (&clean_price(), &json!({"theta": "-1,5", "rho": "9.2"}))
    );
    assert!(results[1]["price"].is_f64() && results[1]["kept"]["rho"] == "", "{}", results[1]);
    assert_eq!(run("book.csv", book, "--keep theta,rho").results()[0]["price"], clean_price());
    assert!(error(&run("book.csv", book, ""), 0).contains("\"rho\": is no field of black_scholes"));
}

const CHAIN: &str = "Calls on XYZ\n,symbol,strike,vol,impliedVolatility\n0,XYZ105,105,1200,0.25\n";
const SETS: &str = "--set model=black_scholes --set product=european --set right=C --set spot=100 \
    --set rate=25bp --set maturity=18MAR27";
const RENAMES: &str =
    "--keep-rest --rename symbol=id --rename vol=volume --rename impliedVolatility=vol";

#[test]
fn a_raw_chain_prices_in_one_command() {
    let finished = run("chain.csv", CHAIN, &format!("{SETS} {RENAMES}"));
    let result = &finished.results()[0];
    assert_eq!((&result["id"], &result["price"]), (&json!("XYZ105"), &clean_price()));
    assert_eq!(result["kept"], json!({"volume": "1200"}));

    let with_yield = CHAIN.replace("vol,", "divYield,");
    let said = run(
        "chain.csv",
        &with_yield,
        &format!("{SETS} --keep-rest --rename impliedVolatility=vol"),
    )
    .err;
    assert!(
        said.contains("\"divYield\" is only carried through") && said.contains("dividend_yield"),
        "{said}"
    );
    let open_quote = format!("{}1,\"B\",110,5,0.2\n", CHAIN.replace("XYZ105", "\"A"));
    for (chain, flags, words) in [
        (CHAIN, format!("{SETS} --rename iv=vol"), "no CSV file or workbook has a column \"iv\""),
        (CHAIN, format!("{SETS} --rename impliedVolatility=vol"), "both read as vol"),
        (
            CHAIN,
            format!("{SETS} --set expiry=1"),
            "--set expiry: is no known field (did you mean maturity?)",
        ),
        (CHAIN, format!("{SETS} --set paths=9"), "twice"),
        (CHAIN, RENAMES.to_owned(), "--set model="),
        (&open_quote, format!("{SETS} {RENAMES}"), "a quote is left open"),
    ] {
        let finished = run("chain.csv", chain, &flags);
        assert!(finished.status == 2 && finished.err.contains(words), "{}", finished.err);
    }
}

#[test]
fn a_set_field_is_for_the_rows_that_take_it_and_have_none() {
    let book = format!("{BOOK}black_scholes,digital,100,,0.0025,call,105,2027-03-18\n");
    let finished = run("book.csv", &book, "--set vol=0 --set cash=7 --set strike=1");
    assert_eq!(finished.results()[0]["price"], clean_price());
    assert_eq!(finished.results()[1]["price"], 0.0);
    assert_eq!(finished.err.matches("does not apply").count(), 3, "{}", finished.err);
}

#[test]
fn flags_alone_are_a_job() {
    let desk = Desk::with(
        "model.json",
        r#"{"type": "black_scholes", "spot": 50, "vol": 0.25, "rate": 0.0025}"#,
    );
    let finished =
        desk.run(&format!("price {FLAGS} {SETS} --set vol=25% --set strike=105 --set id=007"));
    assert_eq!(
        (&finished.results()[0]["id"], &finished.results()[0]["price"]),
        (&json!("007"), &clean_price())
    );
    let product = "--set product=european --set right=call --set strike=105% --set maturity=3M";
    let moved = desk.run(&format!("price {FLAGS} --model model.json --set spot=100 {product}"));
    assert_eq!(moved.results()[0]["price"], clean_price());
    let stray = desk.run(&format!("price {FLAGS} --model model.json --set barrier=90 {product}"));
    assert!(stray.status == 2 && stray.err.contains("--set barrier"), "{}", stray.err);
}

#[test]
fn a_line_has_a_limit() {
    for (name, filler, words) in [
        ("book.csv", ",".repeat(20_000), "line 3: a row may have at most 16384 cells"),
        ("book.csv", "x".repeat(33 << 20), "line 3: a line may be at most 32 MiB"),
        ("jobs.jsonl", "x".repeat(33 << 20), "line 3: a line may be at most 32 MiB"),
    ] {
        let finished = run(name, &format!("{BOOK}{filler}"), "");
        assert!(finished.status == 2 && finished.err.contains(words), "{}", finished.err);
    }
}
