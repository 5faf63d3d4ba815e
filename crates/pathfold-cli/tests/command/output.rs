//! What `--output` does to the file that is there.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::support::*;

fn desk_with_earlier_output(jobs: &str) -> Desk {
    let desk = Desk::with("jobs.jsonl", jobs);
    fs::write(desk.path().join("old.json"), "precious").unwrap();
    desk
}

/// The rows in the file that standard error names, once the earlier file is seen to be whole.
fn finished_rows(desk: &Desk, said: &str) -> String {
    assert_eq!(desk.read("old.json"), "precious");
    let (_, rest) = said.split_once("the finished rows are in ").expect(said);
    desk.read(rest.lines().next().unwrap())
}

/// Runs the command with files limited to a few rows' length, as on a disk that fills up.
fn run_out_of_space(desk: &Desk, arguments: &str) -> Finished {
    let script = format!("trap '' XFSZ; ulimit -f 4; exec \"$0\" {arguments}");
    let program = env!("CARGO_BIN_EXE_pathfold");
    finish(Command::new("sh").current_dir(desk.path()).args(["-c", &script, program]))
}

#[test]
fn a_write_error_names_the_file_and_spares_the_earlier_one() {
    let desk = desk_with_earlier_output(&format!("{JOB}\n").repeat(100));
    for arguments in ["price jobs.jsonl", "plot paths jobs.jsonl --id a"] {
        let finished = run_out_of_space(&desk, &format!("{arguments} --output old.json"));
        assert_eq!((finished.status, desk.read("old.json").as_str()), (2, "precious"));
        assert!(finished.err.contains("pathfold: old.json: "), "{}", finished.err);
        if arguments.starts_with("price") {
            assert!(finished_rows(&desk, &finished.err).starts_with("[\n{\"id\":\"a\",\"price\""));
        }
    }
    assert_eq!(fs::read_dir(desk.path()).unwrap().count(), 3, "half a picture is not kept");
}

#[test]
fn an_interruption_spares_the_earlier_file_and_keeps_the_finished_rows() {
    // Jobs are read 1,024 at a time, and as many ahead. So the note on --sampler comes once the quick ones are finished.
    let [quick, endless] =
        ["64", "1e14"].map(|paths| format!("{}\n", JOB.replace("5000", paths)).repeat(1024));
    let desk = desk_with_earlier_output(
        &(quick + &endless + &JOB.replace("5000", r#"512, "sampler": "sobol""#)),
    );
    let mut child = desk
        .command("price jobs.jsonl --sampler pseudo --output old.json")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap());
    let mut said = String::new();
    errors.read_line(&mut said).unwrap();
    press_ctrl_c(&child);
    errors.read_to_string(&mut said).unwrap();
    assert!(!child.wait().unwrap().success());
    let rows: Vec<serde_json::Value> = serde_json::from_str(&finished_rows(&desk, &said)).unwrap();
    assert_eq!(rows.len(), 1024);
}

#[test]
fn a_replaced_file_keeps_its_permissions_and_its_links() {
    let desk = desk_with_earlier_output(JOB);
    let expected = desk.run("price jobs.jsonl --format json").out;
    let at = |name| desk.path().join(name);
    fs::set_permissions(at("old.json"), Permissions::from_mode(0o640)).unwrap();
    symlink("old.json", at("soft.json")).unwrap();
    assert_eq!(desk.run("price jobs.jsonl --output soft.json").status, 0);
    assert_eq!(desk.read("old.json"), expected);
    assert!(at("soft.json").is_symlink());
    assert_eq!(fs::metadata(at("old.json")).unwrap().permissions().mode() & 0o777, 0o640);

    fs::write(at("old.json"), expected.repeat(2)).unwrap();
    fs::hard_link(at("old.json"), at("hard.json")).unwrap();
    assert_eq!(desk.run("price jobs.jsonl --output hard.json").status, 0);
    assert_eq!(desk.read("old.json"), expected);
    assert_eq!(fs::read_dir(desk.path()).unwrap().count(), 4, "no partial file is left");
}

#[test]
fn a_pipe_or_a_redirection_is_written_in_place() {
    let desk = desk_with_earlier_output(JOB);
    let expected = desk.run("price jobs.jsonl").out;
    let arguments = "price jobs.jsonl --output /dev/stdout";
    assert_eq!(desk.run(arguments).out, expected);
    let log = fs::File::options().append(true).open(desk.path().join("old.json")).unwrap();
    assert_eq!(finish(desk.command(arguments).stdout(log)).status, 0);
    assert_eq!(desk.read("old.json"), format!("precious{expected}"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_replaced_file_keeps_its_acl_and_takes_none_from_its_folder() {
    const ACCESS: &str = "system.posix_acl_access";
    // A version, then a tag, rights and an id for the owner, user 1234, the group, the mask and others.
    let entries = [(1, 6, !0), (2, 6, 1234), (4, 4, !0), (0x10, 6, !0), (0x20, 0, !0)];
    let words = entries.into_iter().flat_map(|(tag, rights, id)| [tag | rights << 16, id]);
    let acl = Vec::from_iter([2].into_iter().chain(words).flat_map(u32::to_le_bytes));
    let desk = desk_with_earlier_output(JOB);
    let path = desk.path().join("old.json");
    if xattr::set(&path, ACCESS, &acl).is_err() {
        return eprintln!("skipped, as this file system has no ACLs");
    }
    let acl_after_run = || {
        assert_eq!(desk.run("price jobs.jsonl --output old.json").status, 0);
        xattr::get(&path, ACCESS).unwrap()
    };
    assert_eq!(acl_after_run().as_ref(), Some(&acl));
    xattr::remove(&path, ACCESS).unwrap();
    xattr::set(desk.path(), "system.posix_acl_default", &acl).unwrap();
    assert_eq!(acl_after_run(), None);
}

#[test]
fn a_book_with_no_trades_is_refused_and_spares_the_earlier_file() {
    let workbook = |header: &[&str]| {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        workbook.add_worksheet().write_row(0, 0, header.iter().copied()).unwrap();
        workbook.save_to_buffer().unwrap()
    };
    let desk = desk_with_earlier_output(JOB);
    for (name, contents, words) in [
        ("a.jsonl", b"\n".to_vec(), "a.jsonl has no trades"),
        ("a.json", b"[]".to_vec(), "has no trades"),
        ("b.json", Vec::new(), "is empty"),
        ("a.toml", b"# None today\n".to_vec(), "has no trades"),
        ("b.toml", b"jobs = []".to_vec(), "has no trades"),
        ("a.csv", b"model,product\n,\n".to_vec(), "has no trades"),
        ("b.csv", Vec::new(), "is empty"),
        ("a.xlsx", Vec::new(), "has no trades"),
        ("b.xlsx", workbook(&["model", "product"]), "has no trades"),
        ("c.xlsx", workbook(&[]), "is empty"),
    ] {
        fs::write(desk.path().join(name), contents).unwrap();
        for command in ["price", "total"] {
            let finished = desk.run(&format!("{command} {name} --output old.json"));
            assert!(finished.status == 2 && finished.err.contains(words), "{}", finished.err);
            assert_eq!(desk.read("old.json"), "precious");
        }
    }
    let among_others = desk.run("total a.jsonl jobs.jsonl");
    assert!(among_others.status == 0 && among_others.err.contains("a.jsonl has no trades"));
}
