//! Signals under a shell or a container that changes what they do.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Lines};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::support::*;

const PROGRAM: &str = env!("CARGO_BIN_EXE_pathfold");

/// A run that has printed one result and will never finish the next.
fn start_endless(launcher: &mut Command) -> (Child, Lines<BufReader<ChildStdout>>) {
    let desk = Desk::with("jobs.jsonl", format!("{JOB}\n{}", JOB.replace("5000", "1e14")));
    launcher.current_dir(desk.path()).stdout(Stdio::piped()).stderr(Stdio::null());
    launcher.args([PROGRAM, "price", "jobs.jsonl", "--format", "jsonl", "--threads", "1"]);
    let mut child = launcher.spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.next().unwrap().unwrap();
    (child, lines)
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    heed_ctrl_c();
    for (ignored, heeded, number) in [("INT", "TERM", SIGTERM), ("TERM", "INT", SIGINT)] {
        let script = format!("trap '' {ignored}; exec \"$0\" \"$@\"");
        let (mut child, _lines) = start_endless(Command::new("sh").args(["-c", &script]));
        send_signal(&child, ignored);
        std::thread::sleep(std::time::Duration::from_millis(200));
        send_signal(&child, heeded);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
    }
}

#[test]
fn a_containers_first_process_ends_with_the_status_of_its_signal() {
    let container = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--pid", "--kill-child"]);
        command
    };
    if !container().arg("true").status().is_ok_and(|status| status.success()) {
        return eprintln!("skipped, as this system gives no PID namespace");
    }
    let terminate = |mut parent: Child| {
        let children = format!("/proc/{0}/task/{0}/children", parent.id());
        let script = format!("kill -TERM $(cat {children})");
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        parent.wait().unwrap().code()
    };
    let (pricing, _lines) = start_endless(&mut container());
    assert_eq!(terminate(pricing), Some(143));

    // More than a pipe holds is taken only once the command is reading it.
    let mut reading =
        container().args([PROGRAM, "price", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    let mut input = reading.stdin.take().unwrap();
    std::io::Write::write_all(&mut input, &vec![b'\n'; 2 << 20]).unwrap();
    assert_eq!(terminate(reading), Some(143));
}
