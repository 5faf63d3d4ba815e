//! Vanillas, Americans and a note on a market file, with totals by desk and a ladder of scenarios.
//!
//! `pathfold example market`, `trades` and `scenarios` print such a book for the command.

use std::error::Error;

use pathfold::{American, European, Greek, Job, Market, Method, Product, Scenario, Script, total};

const MARKET: &str = include_str!("../crates/pathfold-cli/jobs/market.json");

const NOTE: &str = "
on observations:
    worst = min(spot / initial)
    pay(coupon)
    if worst >= 1:
        pay(1)
        stop
on maturity:
    pay(min(min(spot / initial) / 0.7, 1))
";

fn main() -> Result<(), Box<dyn Error>> {
    let market: Market = serde_json::from_str(MARKET)?;
    let method = Method::new().paths(1 << 15).greeks([Greek::Delta]);
    let trade = |assets: &[&str], product: Product, quantity| -> pathfold::Result<Job> {
        Ok(market.job(assets.to_vec(), product)?.method(method.clone()).quantity(quantity))
    };
    let note = Script::new(NOTE)
        .term("initial", [4_900.0, 48.0])
        .term("coupon", 0.04)
        .even_dates("observations", 4, 0.0, 2.0)
        .dates("maturity", 2.0);
    let book = [
        ("flow", trade(&["INDEX"], European::call(5_400.0, 1.0).into(), -100.0)?),
        ("flow", trade(&["BOLT"], European::call(260.0, 0.5).into(), 1_000.0)?),
        ("listed", trade(&["ACME"], American::put(45.0, 0.75).into(), -8_000.0)?),
        ("notes", trade(&["INDEX", "ACME"], note.into(), -500_000.0)?),
    ];
    let ladder =
        [-0.2, -0.1, 0.1, 0.2].map(|share| Scenario::new(format!("spot {share:+}")).spot(share));

    let totals = total(book, &ladder)?;
    if let Some(failure) = totals.failures.first() {
        return Err(format!("trade {}: {}", failure.position, failure.error).into());
    }
    for row in &totals.rows {
        match (&row.scenario, &row.group, row.change) {
            (None, group, _) => {
                println!("{:12}{row:>20}", group.as_deref().unwrap_or("whole book"));
                for risk in &row.greeks {
                    println!("    {} {:8}{:>18}", risk.greek, risk.assets.join("/"), risk.estimate);
                }
            }
            (Some(name), None, Some(change)) => println!("{name:12}{change:>20}"),
            _ => {}
        }
    }
    Ok(())
}
