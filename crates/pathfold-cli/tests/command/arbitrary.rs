//! No file makes the command panic or print a price that is not a number.

use std::cell::RefCell;
use std::collections::HashSet;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

const FILES: [(&str, &str); 4] = [
    (
        "book.csv",
        "id,model,spot,vol,rate,product,right,strike,maturity,valuation_date\né,black_scholes,\"1,100.5\",20%,0.05,european,call,100,19/03/2027,4-Dec-26\n",
    ),
    ("job.json", include_str!("../../jobs/basket.json")),
    ("jobs.jsonl", JOB),
    (
        "jobs.toml",
        "[[jobs]]\nid = \"é\"\nmodel = { type = \"cir\", r0 = 0.1, kappa = 1, theta = 0.1, vol = 0.1 }\n[jobs.product]\ntype = \"zero_coupon_bond\"\nmaturity = 1\n",
    ),
];
const SPLINTERS: [&[u8]; 22] = [
    b"",
    b"\"",
    b",",
    b";",
    b"\n",
    b"\r",
    b"|",
    b"%",
    b"-",
    b".",
    b"/",
    b"e",
    b"[",
    b"{",
    b"]",
    b"\\",
    b"\0",
    b"\xff\xfe",
    b"\xc3",
    b"NaN",
    b"1e999",
    "€".as_bytes(),
];

fn runner() -> TestRunner {
    let rng_seed = RngSeed::Fixed(0);
    TestRunner::new(Config { cases: 500, rng_seed, failure_persistence: None, ..Config::default() })
}

/// How many jobs were priced, in a run whose status agrees with what it printed.
fn priced(finished: &Finished) -> usize {
    let results = finished.results();
    let priced = results.iter().filter(|result| result["price"].is_f64()).count();
    let failed = results.iter().filter(|result| result["error"].is_string()).count();
    assert_eq!(priced + failed, results.len(), "{}", finished.out);
    let is_unreadable =
        results.is_empty() && finished.status == 2 && finished.err.contains("pathfold: ");
    assert!(is_unreadable || finished.status == i32::from(failed > 0), "{}", finished.err);
    priced
}

#[test]
fn damaged_files_are_priced_or_refused() {
    let edits = prop::collection::vec((any::<Index>(), 0..3usize, select(&SPLINTERS[..])), 1..4);
    let survivors = RefCell::new(HashSet::new());
    let files = (select(&FILES[..]), edits, any::<bool>());
    let outcome = runner().run(&files, |((kind, text), edits, has_extension)| {
        let mut bytes = text.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.iter().copied());
        }
        let name = if has_extension { kind } else { "file" };
        let finished =
            Desk::with(name, bytes).run(&format!("price {name} --paths 64 --format jsonl"));
        if priced(&finished) > 0 {
            survivors.borrow_mut().insert(kind);
        }
        Ok(())
    });
    outcome.unwrap();
    // Refusing is no way to pass: each kind of file must survive some harmless damage.
    assert_eq!(survivors.into_inner().len(), FILES.len());
}

#[test]
#[ignore = "is slow"]
fn noise_is_never_priced() {
    let files = (prop::collection::vec(any::<u8>(), 0..60), select(&FILES[..]));
    let outcome = runner().run(&files, |(bytes, (name, _))| {
        prop_assert_eq!(priced(&price(name, bytes)), 0);
        Ok(())
    });
    outcome.unwrap();
}
