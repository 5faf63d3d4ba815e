//! `script_file`.

use std::fs;

use crate::support::*;

const SCRIPT: &str = "on end:\n    pay(max(spot - strike, 0))\n";
const MISSPELT: &str = "on end:\n    pay(max(spot - strke, 0))\n";

/// A job whose product has these fields too.
fn job(fields: &str) -> String {
    format!(
        r#"{{"model": {{"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05}}, "product": {{"type": "script", {fields}, "terms": {{"strike": 100}}, "dates": {{"end": 1}}}}}}"#
    )
}

fn inline_result() -> String {
    price("job.json", job(&format!("\"script\": {SCRIPT:?}"))).out
}

fn desk_with_script(script: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::with("job.json", job(r#""script_file": "call.pf""#));
    fs::write(desk.path().join("call.pf"), script).unwrap();
    desk
}

fn error_of(desk: &Desk) -> String {
    let finished = desk.run("price job.json --format jsonl");
    assert_eq!(finished.status, 1);
    finished.results()[0]["error"].as_str().unwrap().to_owned()
}

#[test]
fn it_is_relative_to_the_file_of_the_job_in_every_format() {
    let json = job(r#""script_file": "Scripts/My-Call 1,5.pf""#);
    let toml = "model = { type = \"black_scholes\", spot = 100, vol = 0.2, rate = 0.05 }\n\
        [product]\ntype = \"script\"\nscript_file = \"Scripts/My-Call 1,5.pf\"\nterms.strike = 100\ndates.end = 1\n";
    let csv = "model,spot,vol,rate,product,Script File,terms.strike,dates.end\n\
        black_scholes,100,0.2,0.05,script,\"Scripts/My-Call 1,5.pf\",100,1\n";
    let (desk, expected) = (Desk::with("none", ""), inline_result());
    let folder = desk.path().join("trades");
    fs::create_dir_all(folder.join("Scripts")).unwrap();
    fs::write(folder.join("Scripts/My-Call 1,5.pf"), SCRIPT).unwrap();
    for (name, text) in [("a.json", &*json), ("a.jsonl", &json), ("a.toml", toml), ("a.csv", csv)] {
        fs::write(folder.join(name), text).unwrap();
        assert_eq!(
            desk.run(&format!("price trades/{name} --format jsonl")).out,
            expected,
            "{name}"
        );

        let mut piped = desk.command("price - --format jsonl");
        piped.current_dir(&folder).stdin(fs::File::open(folder.join(name)).unwrap());
        assert_eq!(finish(&mut piped).out, expected, "{name}");
    }
}

#[test]
fn one_name_in_two_folders_is_two_scripts() {
    let desk = desk_with_script(SCRIPT);
    fs::create_dir(desk.path().join("other")).unwrap();
    fs::write(desk.path().join("other/job.json"), desk.read("job.json")).unwrap();
    fs::write(desk.path().join("other/call.pf"), "on end: pay(0)").unwrap();
    let results = desk.run("price job.json other/job.json --format jsonl").results();
    assert!(results[0]["price"].as_f64() > Some(10.0) && results[1]["price"] == 0.0);
}

#[test]
fn it_may_be_saved_as_windows_saves_it() {
    let text = format!("\u{feff}{}", SCRIPT.replace('\n', "\r\n"));
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.into_bytes(), utf16] {
        assert_eq!(
            desk_with_script(bytes).run("price job.json --format jsonl").out,
            inline_result()
        );
    }
}

#[test]
fn a_file_that_cannot_serve_fails_its_job_by_the_name_of_the_field() {
    for (fields, reason) in [
        (r#""script_file": "gone.pf""#, "gone.pf: "),
        (r#""script_file": ".""#, ".: is not a regular file"),
        (r#""script_file": """#, "must be the path of a file"),
        (r#""script_file": ["call.pf"]"#, "must be the path of a file, got a list"),
        (r#""script_file": "a", "script_file": "b""#, "is given twice"),
        (r#""script_file": "a", "script": "x = 1""#, "cannot be given together with script"),
    ] {
        let error = error_of(&Desk::with("job.json", job(fields)));
        assert!(error.starts_with(&format!("line 1: product.script_file: {reason}")), "{error}");
    }
    let european = JOB.replace("\"right\"", "\"script_file\": \"a\", \"right\"");
    assert!(error_of(&Desk::with("job.json", european)).contains("script_file: unknown field"));
}

#[cfg(unix)]
#[test]
fn a_named_pipe_is_refused_without_waiting_for_it() {
    let desk = Desk::with("job.json", job(r#""script_file": "pipe""#));
    let made = std::process::Command::new("mkfifo").arg(desk.path().join("pipe")).status();
    assert!(made.unwrap().success() && error_of(&desk).contains("is not a regular file"));
}

#[test]
fn a_file_has_the_limit_that_the_text_has() {
    let padded = |length: usize| SCRIPT.to_owned() + &"#".repeat(length - SCRIPT.len());
    assert_eq!(desk_with_script(padded(100_000)).run("price job.json").status, 0);
    let inline = Desk::with("job.json", job(&format!("\"script\": {:?}", padded(100_001))));
    for desk in [desk_with_script(padded(100_001)), inline] {
        assert!(error_of(&desk).contains("at most 100000 bytes"));
    }
}

#[test]
fn an_error_in_the_script_names_its_file_in_every_command() {
    let desk = desk_with_script(MISSPELT);
    let place = "product.script_file: call.pf: line 2, column 20";
    assert!(error_of(&desk).contains(place));
    for command in ["policy job.json", "plot paths job.json", "plot cash-flows job.json"] {
        let error = desk.run(command).err;
        assert!(error.contains(place) && error.contains("\n2 |     pay("), "{error}");
    }
    let desk = desk_with_script(SCRIPT);
    let past = desk.read("job.json").replace("\"end\": 1", "\"end\": [-1, 1]");
    fs::write(desk.path().join("job.json"), past.replace("\"terms", "\"history\": [], \"terms"))
        .unwrap();
    fs::write(desk.path().join("call.pf"), "sum_of = 0\non end:\n  sum_of += spot\n  pay(sum_of)")
        .unwrap();
    assert!(error_of(&desk).contains("product.history: call.pf: line 3"), "{}", error_of(&desk));
}

#[test]
fn the_output_never_replaces_a_script() {
    let desk = desk_with_script(SCRIPT);
    fs::hard_link(desk.path().join("call.pf"), desk.path().join("call.svg")).unwrap();
    for command in ["price job.json --format csv", "plot paths job.json"] {
        let finished = desk.run(&format!("{command} --output call.svg"));
        assert!(finished.status == 2 && finished.err.contains("is an input"), "{}", finished.err);
        assert_eq!(desk.read("call.pf"), SCRIPT);
    }
}

#[test]
fn a_book_reads_each_file_once() {
    use std::io::{BufRead, BufReader};

    let desk = desk_with_script(SCRIPT);
    fs::write(desk.path().join("book.jsonl"), (desk.read("job.json") + "\n").repeat(3_000))
        .unwrap();
    let mut command = desk.command("price book.jsonl --paths 2000 --format jsonl");
    let mut child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    // The pipe fills long before the last jobs are read.
    let first = lines.next().unwrap();
    fs::remove_file(desk.path().join("call.pf")).unwrap();
    assert_eq!(lines.filter(|line| *line == first).count(), 2_999);
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_library_asks_for_the_text() {
    let error = serde_json::from_str::<pathfold::Job>(&job(r#""script_file": "Cargo.toml""#));
    assert!(error.unwrap_err().to_string().contains("pass the file's text as script"));
}
