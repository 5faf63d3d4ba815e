//! Formats, order, exit status and reproducibility.

use std::fs::File;

use serde_json::Value;

use crate::support::*;

const TOML: &str = r#"id = "a"
model = { type = "black_scholes", spot = 110, vol = 0.2, rate = 0.05 }
product = { type = "european", right = "call", strike = 100.0, maturity = 1 }
method = { paths = 5000 }
"#;

#[test]
fn every_input_format_gives_the_same_bytes_from_a_file_or_standard_input() {
    let expected = price("job.json", JOB).out;
    for (name, contents, jobs) in [
        ("job.json", JOB.replace(", ", ",\n"), 1),
        ("jobs.json", format!("[{JOB},\n{JOB}]"), 2),
        ("jobs.jsonl", format!("{JOB}\n\n{JOB}\n"), 2),
        ("job.toml", TOML.to_owned(), 1),
        ("jobs.toml", format!("[[jobs]]\n{TOML}[[jobs]]\n{TOML}"), 2),
    ] {
        assert_eq!(price(name, &contents).out, expected.repeat(jobs), "{name}");
        let desk = Desk::with(name, &contents);
        let piped = finish(
            desk.command("price - --format jsonl")
                .stdin(File::open(desk.path().join(name)).unwrap()),
        );
        assert_eq!((piped.status, piped.out), (0, expected.repeat(jobs)), "{name}");
    }
}

#[test]
fn every_output_format_carries_the_price() {
    let (desk, result) = (Desk::with("job.json", JOB), price("job.json", JOB).results().remove(0));
    assert_eq!(
        serde_json::from_str::<Value>(&desk.run("price job.json --format json").out).unwrap()[0],
        result
    );
    let csv = desk.run("price job.json --format csv").out;
    let cells: Vec<&str> = csv.lines().nth(1).unwrap().split(',').collect();
    assert_eq!((cells[0], cells[1].parse().ok()), ("a", result["price"].as_f64()));
    assert!(desk.run("price job.json").out.lines().nth(1).unwrap().contains(" 17."));
    assert_eq!(desk.run("price job.json --format csv --output out.csv").out, "");
    assert_eq!(std::fs::read_to_string(desk.path().join("out.csv")).unwrap(), csv);
}

#[test]
fn a_bad_job_fails_alone_and_in_its_place() {
    let lines = [
        JOB.replace("0.2", "NaN"),
        "{oops".to_owned(),
        JOB.to_owned(),
        JOB.replace("110", "110, \"spot\": 1"),
    ];
    let finished = price("jobs.jsonl", lines.join("\n"));
    let results = finished.results();
    assert_eq!(finished.status, 1);
    for (index, words) in [(0, "model.vol"), (1, "line 2"), (3, "model.spot: is given twice")] {
        assert!(results[index]["error"].as_str().unwrap().contains(words), "{}", results[index]);
    }
    assert_eq!(results[0].as_object().unwrap().len(), 2);
    assert_eq!(results[2], price("job.json", JOB).results()[0]);
}

#[test]
fn bad_usage_and_unreadable_files_exit_with_2() {
    let desk = Desk::with("broken.json", "{\n\"id\": }");
    for (arguments, words) in [
        ("price missing.json", "missing.json"),
        ("price broken.json", "line 2"),
        ("price", "FILE"),
        ("price broken.json --threads 0", "threads"),
    ] {
        let finished = desk.run(arguments);
        assert!(
            finished.status == 2 && finished.out.is_empty() && finished.err.contains(words),
            "{}",
            finished.err
        );
    }
    assert!(
        finish(desk.command("price broken.json").env("PATHFOLD_SIMD", "mmx"))
            .err
            .contains("PATHFOLD_SIMD")
    );
}

#[test]
fn instruction_sets_change_no_bit() {
    let desk =
        Desk::with("jobs.json", include_str!("../../../pathfold/tests/pricing/varied_jobs.json"));
    let [best, avx2, baseline] = ["avx512", "avx2", "baseline"].map(|set| {
        finish(desk.command("price jobs.json --format jsonl").env("PATHFOLD_SIMD", set))
    });
    assert_eq!(best.status, 0);
    assert_eq!(best.out, avx2.out);
    assert_eq!(best.out, baseline.out);
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_the_memory_cannot_hold_fails_alone() {
    let training = JOB
        .replace("european", "american")
        .replace("\"paths\": 5000", "\"lsm\": {\"training_paths\": 100000000}");
    let long_paths = JOB
        .replace("110", "[110, 100], \"correlation\": 0")
        .replace("5000", "5000, \"steps\": 100000");
    let desk = Desk::with("jobs.jsonl", [&training, &long_paths, JOB].join("\n"));
    let script = "ulimit -v 1000000; exec \"$0\" price jobs.jsonl --format jsonl --threads 2";
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(desk.path()).args(["-c", script, env!("CARGO_BIN_EXE_pathfold")]);
    let results = finish(&mut shell).results();
    for (result, field) in results.iter().zip(["method.lsm.training_paths", "method.steps"]) {
        let error = result["error"].as_str().unwrap();
        assert!(error.contains(field) && error.contains("more than is free"), "{error}");
    }
    assert!(results[2]["price"].is_f64());
}
