//! Long books, interruption, and the safety of files.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::support::*;

fn book(paths: impl IntoIterator<Item = u64>) -> Desk {
    let rows = paths.into_iter().enumerate().map(|(id, paths)| {
        format!(
            "{id},black_scholes,100,0.2,0.05,european,call,{},1,{paths},pseudo,none\n",
            50 + id % 97
        )
    });
    Desk::with(
        "book.csv",
        format!(
            "id,model,spot,vol,rate,product,right,strike,maturity,paths,sampler,variance_reduction\n{}",
            rows.collect::<String>()
        ),
    )
}

#[test]
fn a_long_book_comes_out_whole_and_in_order() {
    let results = book((0..5000).map(|row| 100 + row % 7))
        .run("price book.csv --format jsonl --threads 3")
        .results();
    assert!(
        results.len() == 5000
            && results.iter().enumerate().all(|(row, result)| result["id"]
                .as_str()
                .unwrap()
                .parse()
                == Ok(row)
                && result["paths"] == 100 + row % 7)
    );
}

#[cfg(unix)]
#[test]
fn results_stream_out_and_an_interruption_keeps_them() {
    use std::os::unix::process::ExitStatusExt;

    let desk = book([100, 200, 1 << 45, 1 << 46]);
    let mut child = desk
        .command("price book.csv --format csv --threads 1")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.nth(2).unwrap().unwrap().starts_with("1,"));
    press_ctrl_c(&child);
    let output = child.wait_with_output().unwrap();
    // Only a death by the signal stops a calling script.
    assert_eq!((output.status.signal(), lines.count()), (Some(signal_hook::consts::SIGINT), 0));
    assert!(String::from_utf8(output.stderr).unwrap().starts_with("2 priced, 0 failed, 2 left"));
}

#[test]
fn a_closed_pipe_ends_quietly_with_the_status_of_the_jobs_so_far() {
    for (first_paths, status) in [(100, 0), (0, 1)] {
        let desk = book([first_paths].into_iter().chain([100; 20_000]).chain([1 << 45]));
        let mut child = desk
            .command("price book.csv --format csv")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(status), Vec::new()));
    }
}

#[test]
fn the_output_spares_the_input_and_survives_a_failed_start() {
    let desk = Desk::with("job.json", JOB);
    let read = |name| desk.read(name);
    std::fs::write(desk.path().join("old.csv"), "precious").unwrap();
    std::fs::hard_link(desk.path().join("job.json"), desk.path().join("link.json")).unwrap();
    for arguments in [
        "price job.json missing.json --output old.csv",
        "price job.json --paths 0 --output old.csv",
        "price job.json --output ./job.json",
        "price job.json --output link.json",
        "plot boundary job.json --output old.csv",
        "plot paths job.json --output job.json",
    ] {
        assert_eq!(
            (desk.run(arguments).status, read("old.csv"), read("job.json")),
            (2, "precious".to_owned(), JOB.to_owned()),
            "{arguments}"
        );
    }
    assert_eq!(desk.run("price job.json --output old.csv").status, 0);
    assert!(read("old.csv").starts_with("id,price,"));
}
