//! No file makes the command panic or print a price that is not a number.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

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

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damaged_files(
        (name, text) in select(&FILES[..]),
        edits in prop::collection::vec((any::<Index>(), 0..3usize, select(&SPLINTERS[..])), 1..4),
        has_extension: bool,
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.iter().copied());
        }
        let name = if has_extension { name } else { "file" };
        let finished = Desk::with(name, bytes).run(&format!("price {name} --paths 64 --format jsonl"));
        prop_assert!(finished.status <= 2, "{}", finished.err);
        prop_assert!(finished.results().iter().all(|result| result["error"].is_string() || result["price"].is_f64()));
    }

    #[test]
    fn noise(bytes in prop::collection::vec(any::<u8>(), 0..60), (name, _) in select(&FILES[..])) {
        prop_assert!(price(name, bytes).status <= 2);
    }
}
