//! Files as people really save them.

use crate::support::*;

const CLEAN: &str = "\
id,model,spot,vol,rate,dividend_yield,correlation,product,right,strike,maturity,valuation_date,paths
Café,black_scholes,1250.75,0.2,0.05,0.011,,european,call,1200,2027-03-19,2026-12-04,2000
Pair,black_scholes,100|95.5,0.2|0.25,0.05,,-0.4,european,put,100,0.5,,2000
";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn latin(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect()
}

#[test]
fn every_form_of_a_book_gives_the_clean_result() {
    let expected = price("book.csv", CLEAN);
    assert_eq!((expected.status, expected.results().len()), (0, 2));
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let forms: [(&str, Vec<u8>); 18] = [
        ("byte-order mark", format!("\u{feff}{CLEAN}").into()),
        ("UTF-16 LE", utf16(&format!("\u{feff}{CLEAN}").replace(',', "\t"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(CLEAN, u16::to_le_bytes)),
        ("Windows-1252", latin(&european.replace("1250,75", "1.250,75 €"))),
        ("semicolons", CLEAN.replace(',', ";").into()),
        ("decimal commas", format!("sep=;\n{european}").replace(";2000", ";2.000").into()),
        (
            "tabs with decimal commas",
            european.replace(';', "\t").replace("1200", "1\u{a0}200").into(),
        ),
        ("thousands", CLEAN.replace("1250.75", "\"1,250.75\"").replace("1200", "\"1,200\"").into()),
        (
            "percentages",
            CLEAN.replace("0.2,0.05,0.011", "20%,5 %,1.1%").replace("-0.4", "(40%)").into(),
        ),
        (
            "case and spaces",
            CLEAN
                .replace("dividend_yield", " Dividend Yield ")
                .replace("call", " Call")
                .replace("black_scholes", "Black-Scholes")
                .replace("model", "MODEL")
                .into(),
        ),
        (
            "title and blank rows",
            format!("Book of 4 December, 2026\n\n,,,\n{}", CLEAN.replace('\n', "\n\n,,\n")).into(),
        ),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.trim_end().replace('\n', "\r").into()),
        ("trailing delimiters", CLEAN.replace('\n', ",,\n").into()),
        (
            "day first",
            CLEAN.replace("2027-03-19", "19/03/2027").replace("2026-12-04", "04/12/2026").into(),
        ),
        (
            "month first",
            CLEAN.replace("2027-03-19", "3/19/2027").replace("2026-12-04", "12/4/2026").into(),
        ),
        (
            "month named",
            CLEAN
                .replace("2027-03-19", "19-Mar-27")
                .replace("2026-12-04", "\"December 4, 2026\"")
                .into(),
        ),
    ];
    for (form, bytes) in forms {
        assert_eq!(price("book.csv", bytes).out, expected.out, "{form}");
    }
}

#[test]
fn json_and_toml_come_in_any_encoding_too() {
    let toml = "id = \"é\"\nvaluation_date = 2026-12-04\n[model]\ntype = \"black_scholes\"\nspot = 110\nvol = 0.2\nrate = 0.05\n\
        [product]\ntype = \"european\"\nright = \"call\"\nstrike = 100\nmaturity = 2027-12-04\n[method]\npaths = 5000\n";
    let json = JOB.replace("\"a\"", "\"é\"");
    let expected = price("job.json", &json).out;
    for (name, text) in [("job.json", &json[..]), ("job.jsonl", &json), ("job.toml", toml)] {
        let marked = format!("\u{feff}{text}").replace('\n', "\r\n");
        for bytes in [utf16(&marked, u16::to_le_bytes), latin(text), marked.into()] {
            assert_eq!(price(name, bytes).out, expected, "{name}");
        }
    }
}

fn first_error(name: &str, contents: &str) -> String {
    let finished = price(name, contents);
    assert_eq!(finished.status, 1, "{}", finished.err);
    finished.results().iter().find_map(|result| result["error"].as_str()).unwrap().to_owned()
}

#[test]
fn what_is_ambiguous_or_wrong_is_told_by_row_column_and_cause() {
    let whole = "Title\n\nmodel;spot;vol;rate;product;right;strike;maturity\nblack_scholes;1,250;20%;5%;european;call;1200;1\n";
    for (contents, start, cause) in [
        (whole.to_owned(), "row 4, column \"spot\"", "may be 1250 or 1.25"),
        (whole.replace("1,250", "1.250"), "row 4, column \"spot\"", "ambiguous"),
        (
            CLEAN.replace("2027-03-19", "03/04/2027"),
            "row 2, column \"maturity\"",
            "2027-04-03 or 2027-03-04",
        ),
        (CLEAN.replace("2027-03-19", "03/04/27"), "row 2, column \"maturity\"", "ambiguous"),
        (CLEAN.replace("2027-03-19", "2027-02-30"), "row 2: product.maturity", "not a date"),
        (CLEAN.replace("2027-03-19", "2026-11-19"), "row 2: product.maturity", "expired"),
        (CLEAN.replace("2026-12-04", ""), "row 2: product.maturity", "valuation_date"),
        (CLEAN.replace("1250.75", "\"12,5\""), "row 2, column \"spot\"", "decimal comma"),
        (CLEAN.replace("1250.75", "1,250.75"), "row 2", "more cells"),
        (
            CLEAN.replace("Café", "\"Two\nlines\"").replace("-0.4", "-4"),
            "row 3: model.correlation",
            "at least -1",
        ),
        (
            CLEAN.replace("dividend_yield", "Dividend Yeild"),
            "row 2, column \"Dividend Yeild\"",
            "did you mean dividend_yield?",
        ),
    ] {
        let error = first_error("book.csv", &contents);
        assert!(error.starts_with(start) && error.contains(cause), "{error}");
    }
    for (contents, cause) in [
        (CLEAN.replace("paths", "Spot"), "twice"),
        (CLEAN.replace("model", "kind"), "no header row"),
        (CLEAN.replace("Café", "\"Café"), "row 2: a quote"),
    ] {
        let finished = price("book.csv", contents);
        assert!(finished.status == 2 && finished.err.contains(cause), "{}", finished.err);
    }
}

#[test]
fn errors_in_json_and_toml_give_the_line() {
    let spread = JOB.replace(", ", ",\n");
    assert!(
        first_error("jobs.json", &format!("[\n{spread},\n{}]", spread.replace("0.2", "-1")))
            .starts_with("line 15: model.vol")
    );
    let job = "[[jobs]]\nmodel = { type = \"cir\", r0 = 0.1, kappa = 1, theta = 0.1, vol = 0.1 }\n[jobs.product]\ntype = \"zero_coupon_bond\"\nmaturity = 1\n";
    assert!(
        first_error(
            "jobs.toml",
            &format!("# Bonds\n{job}{}", job.replace("maturity = 1", "maturity = nan"))
        )
        .starts_with("line 11: product.maturity")
    );
    assert!(price("job.toml", "id = \"a\"\nmodel = ").err.contains("line 2"));
}

#[test]
fn an_unknown_column_is_carried_through_on_request() {
    let desk = Desk::with(
        "book.csv",
        CLEAN
            .replace("paths", "paths,Trader")
            .replace("2000", "2000,@desk")
            .replace("Pair", "=1+1"),
    );
    assert!(desk.run("price book.csv").out.contains("--keep \"Trader\""));
    assert_eq!(
        desk.run("price book.csv --keep trader --format jsonl").results()[0]["kept"]["trader"],
        "@desk"
    );
    let csv = desk.run("price book.csv --keep Trader --format csv").out;
    let last = csv.lines().last().unwrap();
    assert!(
        csv.lines().next().unwrap().contains(",error,Trader,bias,")
            && last.starts_with("'=1+1,")
            && last.contains(",'@desk,"),
        "{csv}"
    );
    assert_eq!(desk.run("price book.csv --keep Desk").status, 2);
    assert!(price("book.csv", CLEAN.replace("paths", "paths,Notes")).err.contains("\"Notes\""));
}

#[test]
fn a_kept_column_never_shares_a_name() {
    let book = CLEAN.replace("paths", "paths,price,price_kept,delta").replace("2000", "2000,1,2,3");
    let desk = Desk::with("book.csv", book);
    let arguments = "price book.csv --keep price,price_kept,delta,paths,price,Delta";
    let csv = desk.run(&format!("{arguments} --format csv")).out;
    let lines: Vec<&str> = csv.lines().collect();
    assert!(lines[0].contains(",error,price_kept_kept,price_kept,delta_kept,paths_kept,"), "{csv}");
    assert!(lines[1].contains(",,1,2,3,2000,"), "{csv}");
    assert!(desk.run(arguments).out.contains("paths_kept"));
    assert_eq!(desk.run(&format!("{arguments} --format jsonl")).results()[0]["kept"]["price"], "1");
}

/// Three trades, each with a first and a last cell of free text.
fn book_with_text(texts: [(&str, &str); 3]) -> Desk {
    let rows = texts
        .map(|(id, note)| format!("{id},black_scholes,100,0.2,0.05,european,call,100,1,{note}\n"));
    let header = "id,model,spot,vol,rate,product,right,strike,maturity,note\n";
    Desk::with("book.csv", format!("{header}{}", rows.concat()))
}

#[test]
fn a_quote_left_open_swallows_no_rows() {
    for texts in [
        [("a", "\"Oslo"), ("b", "Lima"), ("c", "\"Rome\"")],
        [("a", "\"Oslo"), ("b", "12\""), ("c", "")],
        [("a", "\"Oslo"), ("\"b\"", ""), ("c", "")],
        [("\"a", ""), ("\"b\"", ""), ("c", "")],
        [("a", "\"two\nlines"), ("b", "\"Lima, Peru\""), ("c", "")],
    ] {
        let finished = book_with_text(texts).run("price book.csv --keep note");
        assert_eq!((finished.status, finished.out.as_str()), (2, ""), "{texts:?}");
        assert!(finished.err.contains("row 2: a quote"), "{}", finished.err);
    }
}

#[test]
fn a_quoted_cell_may_have_several_lines() {
    let notes = ["was a\nbarrier, then \"\"american\"\"", "one\n\n1,2,3,4,5,6,7,8,9,10,11\n."];
    let [first, second] = notes.map(|note| format!("\"{note}\""));
    let desk = book_with_text([("a", &first), ("\"b\nc\"", &second), ("d", "12\"")]);
    let finished = desk.run("price book.csv --keep note --paths 64 --format jsonl");
    assert_eq!((finished.status, finished.results().len()), (0, 3), "{}", finished.err);
    assert_eq!(finished.results()[1]["kept"]["note"], notes[1]);
}

#[test]
fn a_row_cut_short_is_warned_of_by_its_missing_columns() {
    let book = CLEAN.replace("paths", "paths,,").replace("0.5,,2000\n", "0.5");
    let results = price("book.csv", book).results();
    assert_eq!(results[0], price("book.csv", CLEAN).results()[0]);
    assert_eq!(
        results[1]["warnings"][0],
        "row 3 may be cut short: it has no cell for valuation_date, paths"
    );
}

#[test]
fn a_flag_that_a_job_overrides_is_mentioned_once() {
    let own = r#""valuation_date": "2026-12-04", "day_count": "actual_360", "method": {"paths": 64,
        "seed": 1, "confidence": 0.9, "sampler": "sobol", "greeks": ["delta", "rho"]}"#;
    let job = JOB.replace(r#""method": {"paths": 5000}"#, own);
    let desk = Desk::with("jobs.json", format!("[{job}, {job}]"));
    let agreeing = desk.run(
        "price jobs.json --valuation-date 2026-12-04T00:00 --day-count Actual/360 --paths 64 \
        --seed 1 --confidence 0.9 --sampler Sobol --greeks rho,delta",
    );
    assert!(agreeing.err.starts_with("2 priced"), "{}", agreeing.err);
    let flags = "--valuation-date 2026-12-05 --day-count actual_365 --paths 128 --tolerance 1 \
        --seed 2 --confidence 0.8 --sampler pseudo --greeks delta";
    let overridden = desk.run(&format!("price jobs.json {flags}"));
    assert_eq!(overridden.out, agreeing.out);
    for flag in flags.split_whitespace().step_by(2) {
        assert_eq!(overridden.err.matches(flag).count(), 1, "{}", overridden.err);
    }
}

#[test]
fn a_likely_percentage_draws_a_warning() {
    let warnings =
        price("book.csv", CLEAN.replace("0.2|0.25,0.05", "0.2|25,5")).results()[1]["warnings"]
            .to_string();
    assert!(
        warnings.contains("vol is 25")
            && warnings.contains("rate is 5")
            && warnings.contains("percentage"),
        "{warnings}"
    );
}

#[test]
fn flags_set_the_method_only_for_jobs_that_do_not() {
    let desk = Desk::with("book.csv", CLEAN.replace("2026-12-04,2000", ","));
    let results = desk.run("price book.csv --tolerance 0.05 --seed 7 --greeks delta,Vega --valuation-date 2026-12-04 --format jsonl").results();
    assert_eq!(
        (&results[0]["method"]["tolerance"], &results[0]["method"]["seed"]),
        (&0.05.into(), &7.into())
    );
    assert!(
        results[1]["method"]["tolerance"].is_null()
            && results[1]["greeks"]["vega"]["value"][1].is_f64()
    );
    assert!(desk.run("price book.csv --greeks delta").out.contains("delta  asset 0: -0."));
    let csv = desk.run("price book.csv --greeks delta --format csv").out;
    assert_eq!(csv.lines().last().unwrap().split(',').nth(6).unwrap().split('|').count(), 2);
    for flags in ["--paths 0", "--greeks detla", "--valuation-date 4/12/2026", "--day-count 30/360"]
    {
        assert_eq!(desk.run(&format!("price book.csv {flags}")).status, 2, "{flags}");
    }
}

#[test]
fn every_example_prices() {
    for name in ["basket", "american", "book", "heston", "dividends", "multilevel"] {
        let desk =
            Desk::with("example", Desk::with("none", "").run(&format!("example {name}")).out);
        let finished = desk.run("price example");
        assert!(finished.status == 0 && !finished.out.contains("warning"), "{}", finished.out);
    }
}

#[test]
fn a_carried_column_called_hit_is_read_where_it_can_be() {
    let row = "black_scholes,100,0.2,0.05,barrier,down_out,80,call,100,1,4096";
    let book = format!(
        "model,spot,vol,rate,product,kind,barrier,right,strike,maturity,paths,hit\n{row},yes\n{row},Oslo\n"
    );
    let results =
        Desk::with("book.csv", book).run("price book.csv --keep hit --format jsonl").results();
    assert_eq!((&results[0]["price"], &results[0]["kept"]["hit"]), (&0.0.into(), &"yes".into()));
    assert!(results[1]["price"].as_f64().unwrap() > 9.0);
    assert!(results[1]["warnings"][0].as_str().unwrap().contains("hit is only carried through"));
}
