//! Books with quoted curves, surfaces, quantos and several assets' parameters.

use serde_json::{Value, json};

use crate::support::{Desk, price};

fn book(headers: &str, cells: &str) -> String {
    format!("product,right,strike,maturity,paths,{headers}\neuropean,call,100,1,2048,{cells}\n")
}

fn assert_same(headers: &str, cells: &str, model: Value) {
    let product = json!({"type": "european", "right": "call", "strike": 100, "maturity": 1});
    let job = json!({"model": model, "product": product, "method": {"paths": 2048}});
    let finished = price("book.csv", book(headers, cells));
    assert_eq!(finished.status, 0, "{}", finished.out);
    assert_eq!(finished.out, price("job.json", job.to_string()).out);
}

#[test]
fn a_fields_parts_can_have_columns() {
    assert_same(
        "model,spot,vol.times,vol.implied_vols,Rate.Times,Rate.Zero Rates,quanto.rate,Quanto.FX Vol,quanto.correlation",
        "black_scholes,100,0.5|1,20%|22%,1|2,3%|4%,1%,10%,-0.3",
        json!({"type": "black_scholes", "spot": 100, "vol": {"times": [0.5, 1], "implied_vols": [0.2, 0.22]},
            "rate": {"times": [1, 2], "zero_rates": [0.03, 0.04]},
            "quanto": {"rate": 0.01, "fx_vol": 0.1, "correlation": -0.3}}),
    );
}

#[test]
fn bates_takes_a_list_for_each_parameter() {
    let headers = "model,spot,rate,future,correlation,v0,kappa,theta,xi,rho,jump_intensity,jump_mean,jump_vol";
    let cells = "bates,100|90,3%,yes|no,0.5,4%|9%,1|2,0.04,0.5,-0.7,1|0,-10%,0.1";
    assert_same(
        headers,
        cells,
        json!({"type": "bates", "spot": [100, 90], "rate": 0.03, "future": [true, false], "correlation": 0.5,
            "v0": [0.04, 0.09], "kappa": [1, 2], "theta": 0.04, "xi": 0.5, "rho": -0.7,
            "jump_intensity": [1, 0], "jump_mean": -0.1, "jump_vol": 0.1}),
    );
    let run_together = price("book.csv", book(headers, &cells.replace("1|2", "\"1,2\"")));
    assert!(run_together.out.contains("looks like a list"), "{}", run_together.out);
}

#[test]
fn a_surface_is_json_or_columns_and_its_fit_is_shown() {
    let surface = json!({"expiries": [1], "strikes": [90, 110], "vols": [[0.24, 0.2]]});
    let model = json!({"type": "local_vol", "spot": 100, "rate": 0, "surface": surface});
    let quoted = surface.to_string().replace('"', "\"\"");
    assert_same("model,spot,rate,surface", &format!("local_vol,100,0,\"{quoted}\""), model.clone());
    let (headers, cells) = (
        "model,spot,rate,surface.expiries,surface.strikes,surface.vols",
        "local_vol,100,0,1,90|110,24%|20%",
    );
    assert_same(headers, cells, model);

    let desk = Desk::with("book.csv", book(headers, cells));
    assert!(desk.run("price book.csv").out.contains("fit  mean error"));
    let printed = desk.run("price book.csv --format csv").out;
    let mut reader = csv::Reader::from_reader(printed.as_bytes());
    let column = reader.headers().unwrap().iter().position(|name| name == "fit_max_error").unwrap();
    let shown: f64 = reader.records().next().unwrap().unwrap()[column].parse().unwrap();
    assert_eq!(shown, desk.run("price book.csv --format jsonl").results()[0]["fit"]["max_error"]);
}
