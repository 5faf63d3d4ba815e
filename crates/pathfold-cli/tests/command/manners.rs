//! The table, the help, short flags, and what is said of a long run.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::support::*;

#[test]
fn the_table_and_the_lists_of_fields_fit_80_columns() {
    let long = "a trade with a name that is far too long for any column of a table";
    let book = format!(
        "id,model,spot,vol,rate,correlation,product,right,strike,maturity,note\n\
        {long},black_scholes,1|2|3|4|5|6,20,0.05,0.3,european,call,3,1,{long} {long}\n\
        twenty-two-letters-id.,black_scholes,1e14,0.2,0.05,,european,call,1e14,1,\n\
        期权,black_scholes,100,0.2,0.05,,european,call,1e3,1,\n\
        c,black_scholes,100,0.2,0.05,,european,{long},100,1,\n"
    );
    let desk = Desk::with("book.csv", book);
    for arguments in ["price book.csv --keep-rest --greeks all --paths 1k", "fields", "--help"] {
        let out = desk.run(arguments).out;
        let is_own = |line: &&str| {
            arguments != "--help" || line.starts_with("   ") || line.contains("maturity")
        };
        assert!(out.lines().filter(is_own).all(|line| line.chars().count() <= 80), "{out}");
        assert!(
            out.contains("rho") && (out.contains(long) || out.contains("first_exercise")),
            "{out}"
        );
    }
    assert!(desk.run("fields Heston").out.contains("Long-run variance"));
    assert!(desk.run("completions bash").out.contains("--keep-rest"));
}

#[test]
fn the_error_that_is_shown_has_the_bias_in_it() {
    let job =
        JOB.replace("\"paths\": 5000", "\"scheme\": \"euler\", \"multilevel\": {\"rmse\": 0.1}");
    let (result, desk) =
        (price("job.json", &job).results().remove(0), Desk::with("job.json", &job));
    let [std_error, bias] = ["std_error", "bias"].map(|field| result[field].as_f64().unwrap());
    let table = desk.run("price job.json").out;
    let shown: f64 =
        table.lines().nth(1).unwrap().split_whitespace().nth(2).unwrap().parse().unwrap();
    assert!(bias > 0.1 * std_error && (shown / (std_error + bias) - 1.0).abs() < 0.05, "{table}");

    let csv = desk.run("price job.json --format csv").out;
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let column = reader.headers().unwrap().iter().position(|header| header == "bias").unwrap();
    assert_eq!(reader.records().next().unwrap().unwrap()[column].parse(), Ok(bias));
}

#[test]
fn short_forms_mean_the_long_ones() {
    let desk = Desk::with("job.json", JOB.replace("\"paths\": 5000", "\"sampler\": \"pseudo\""));
    let long =
        desk.run("price job.json --paths 20000 --greeks delta,gamma,vega,rho,theta --format json");
    assert_eq!(desk.run("price job.json --paths 0.02M --greeks all -o out.json").status, 0);
    assert_eq!(desk.read("out.json"), long.out);

    let bond = "model,r0,kappa,theta,vol,product,maturity\ncir,3%,1,4%,0.1,zero coupon bond,1Y\n";
    let table = Desk::with("bond.csv", bond).run("price bond.csv --greeks all --paths 1k").out;
    assert!(table.contains("rho") && !table.contains("delta"), "{table}");
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let desk = Desk::with("job.json", JOB);
    for arguments in [
        "price job.json -o out.xlsx",
        "price job.json -o out.xlsx --format csv",
        "price job.json -o out.tsv",
        "plot paths job.json -o out.png",
    ] {
        let finished = desk.run(arguments);
        assert!(
            finished.status == 2 && finished.err.contains("cannot write ."),
            "{}",
            finished.err
        );
    }
    assert_eq!(std::fs::read_dir(desk.path()).unwrap().count(), 1);
    for flags in ["-o out.dat --format csv", "-o out.txt", "-o out"] {
        assert_eq!(desk.run(&format!("price job.json {flags}")).status, 0, "{flags}");
    }
}

#[cfg(unix)]
#[test]
fn a_run_that_would_take_years_says_so_and_ends_cleanly_when_it_is_terminated() {
    use std::os::unix::process::ExitStatusExt;

    for size in ["1e15", "1e15, \"tolerance\": 1e-9"] {
        let endless =
            JOB.replace("5000", &format!("{size}, \"sampler\": \"pseudo\", \"steps\": 1000"));
        let desk = Desk::with("jobs.jsonl", format!("{JOB}\n{endless}"));
        std::fs::write(desk.path().join("old.csv"), "precious").unwrap();
        let mut child = desk
            .command("price jobs.jsonl -o old.csv --threads 1")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut errors, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        errors.read_line(&mut said).unwrap();
        send_signal(&child, "TERM");
        errors.read_to_string(&mut said).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal_hook::consts::SIGTERM));
        let partial = said.split_once("rows are in ").expect(&said).1.lines().next().unwrap();
        assert!(said.contains("years left") && desk.read(partial).lines().count() == 2, "{said}");
        assert_eq!(desk.read("old.csv"), "precious");
    }
}

#[test]
fn a_boundary_is_drawn_only_where_paths_exercise() {
    let desk = Desk::with("job.json", include_str!("../../jobs/dividends.json"));
    // A call is worth exercising only on the eve of each of its two dividends, and at maturity.
    let dates = desk.run("plot boundary job.json").out.matches("<circle").count();
    assert!((3..=5).contains(&dates), "{dates}");
}
