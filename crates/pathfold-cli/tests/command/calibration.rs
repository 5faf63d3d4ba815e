//! From a file of quotes to a model, and on to a price.

use serde_json::{Value, json};

use crate::support::{Desk, Finished, JOB};

const QUOTES: &str = "expiry,strike,vol\n0.5,90,0.25\n0.5,110,0.21\n1,90,0.245\n1,110,0.215\n";
const MARKET: &str = "--set spot=100 --set rate=3%";

fn calibrate(quotes: &str, flags: &str) -> Finished {
    Desk::with("quotes.csv", quotes).run(&format!("calibrate quotes.csv --model local_vol {flags}"))
}

fn model(finished: &Finished) -> Value {
    assert_eq!(finished.status, 0, "{}", finished.err);
    serde_json::from_str(&finished.out).unwrap()
}

#[test]
fn two_commands_price_a_worst_of_on_three_smiles() {
    let example = |name: &str| Desk::with("none", "").run(&format!("example {name}")).out;
    let desk = Desk::with("quotes.csv", example("quotes"));
    std::fs::write(desk.path().join("note.toml"), example("worst-of")).unwrap();
    let prices = ["local_vol", "heston", "bates"].map(|kind| {
        let flags = "--set correlation=0.6 --output model.json --plot fit.svg";
        let fitted = desk.run(&format!("calibrate quotes.csv --model {kind} {flags}"));
        assert!(fitted.status == 0 && !fitted.err.contains("warning"), "{}", fitted.err);
        assert_eq!(desk.read("fit.svg").matches("<circle").count(), 72);
        let fan = desk.run("plot paths note.toml --model model.json");
        assert!(fan.out.contains("median"), "{}", fan.err);
        let priced = desk.run("price note.toml --model model.json --paths 32768 --format jsonl");
        priced.results()[0]["price"].as_f64().expect(&priced.out)
    });
    // Models that share their smiles still differ on a note, but by no more than a few points.
    assert!(prices.iter().all(|price| (price - prices[0]).abs() < 0.03), "{prices:?}");
}

#[test]
fn a_spreadsheets_file_gives_the_same_model() {
    let saved = "Vols\r\n\r\nStrike;Implied Vol;Expiry;Spot\r\n110;21,5%;14.01.2028;100\r\n90;25%;0,5;100\r\n90;24,5%;14.01.2028;\r\n110;21%;0,5;100\r\n";
    let finished = calibrate(saved, "--set rate=0,03 --valuation-date 2027-01-14");
    assert_eq!(model(&finished), model(&calibrate(QUOTES, MARKET)));
}

#[test]
fn a_rate_that_differs_by_expiry_is_a_zero_rate() {
    let quotes = "expiry,strike,price,right,rate\n2,100,16,C,0.04\n1,100,9,put,0.02\n";
    let finished = calibrate(quotes, "--set spot=100");
    assert_eq!(model(&finished)["rate"], json!({"times": [1.0, 2.0], "zero_rates": [0.02, 0.04]}));

    let desk = Desk::with("model.json", &finished.out);
    std::fs::write(
        desk.path().join("book.csv"),
        "product,right,strike,maturity\neuropean,call,100,2\n",
    )
    .unwrap();
    let result = &desk.run("price book.csv --model model.json --format jsonl").results()[0];
    assert!((result["price"].as_f64().unwrap() - 16.0).abs() < 0.05, "{result}");
}

#[test]
fn a_bad_row_is_named() {
    for (row, fault) in [
        ("1,100,n/a", "row 6, vol: must be a number"),
        ("1,100,", "row 6, vol: is required"),
        ("1,100,-0.2", "row 6, vol:"),
        ("1,90,0.2", "row 6, strike: 90 is repeated: row 4"),
        ("2027-01-14,90,0.2", "row 6, expiry: is a date"),
    ] {
        let finished = calibrate(&format!("{QUOTES}{row}\n"), MARKET);
        assert!(
            finished.status == 1 && finished.out.is_empty() && finished.err.contains(fault),
            "{}",
            finished.err
        );
    }
    let two_names = "asset,expiry,strike,vol\nAcme,1,90,0.2\nACME,1,95,0.2\n";
    assert!(calibrate(two_names, MARKET).err.contains("row 3, asset:"));
    let two_spots = "expiry,strike,vol,spot\n1,90,0.2,100\n1,95,0.2,101\n";
    assert!(
        calibrate(two_spots, "--set rate=0").err.contains("row 3, spot: is 101, but row 2 has 100")
    );
    assert!(calibrate(QUOTES, "--set spot=100").err.contains("rate: is required"));
    assert!(calibrate(QUOTES, "--set sopt=100").err.contains("sopt: unknown"));
}

#[test]
fn a_job_keeps_its_own_model_and_no_input_is_overwritten() {
    let desk = Desk::with("model.json", calibrate(QUOTES, MARKET).out);
    std::fs::write(desk.path().join("job.json"), JOB).unwrap();
    std::fs::write(desk.path().join("quotes.csv"), QUOTES).unwrap();
    let finished = desk.run("price job.json --model model.json");
    assert_eq!(finished.out, desk.run("price job.json").out);
    assert!(finished.err.contains("--model does not apply"), "{}", finished.err);
    assert_eq!(desk.run("price job.json --model model.json --output model.json").status, 2);
    assert_eq!(desk.run("price job.json --model job.json").status, 2);
    assert_eq!(
        desk.run(&format!("calibrate quotes.csv --model local_vol {MARKET} --plot quotes.csv"))
            .status,
        2
    );
    assert_eq!(desk.read("quotes.csv"), QUOTES);
}

#[test]
fn a_smile_is_drawn_for_local_vol_only() {
    let mut job: Value = serde_json::from_str(JOB).unwrap();
    assert!(Desk::with("job.json", JOB).run("plot smile job.json").err.contains("only local_vol"));
    job["model"] = model(&calibrate(QUOTES, MARKET));
    let picture = Desk::with("job.json", job.to_string()).run("plot smile job.json").out;
    assert!(picture.matches("<circle").count() == 4 && picture.contains("0.500 years"));
}
