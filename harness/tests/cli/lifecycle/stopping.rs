//! Signals, and what happens to the command of `--start` on each way out.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::send_signal;
use crate::scripted::Scripted;
use crate::support::{BINARY, assert_holds, command, finish};

const PATIENCE: Duration = Duration::from_secs(60);

/// A command that needs a moment to clean up after SIGTERM, and then writes the file `cleaned`.
fn launcher(url: &str, then: &str) -> String {
    let clean_up = format!("sleep 0.2; : >cleaned; {then}; exit");
    format!("trap '' PIPE; trap '{clean_up}' TERM; echo {url}; sleep 120 & wait")
}

/// A server that never answers, and the news that it has been asked.
fn silent_server() -> (Scripted, mpsc::Receiver<()>) {
    let (asked, is_asked) = mpsc::channel();
    (Scripted::start(move |_| asked.send(()).ok().and(None)), is_asked)
}

fn spawn(start: &str, folder: &tempfile::TempDir) -> Child {
    let mut run = command(&["run", "--start", start]);
    run.current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

#[test]
fn an_error_lets_the_command_clean_up() {
    let (server, folder) = (Scripted::start(|_| Some((401, String::new()))), tempfile::tempdir().unwrap());
    let ended = finish(command(&["run", "--start", &launcher(&server.url, "true")]).current_dir(&folder));
    assert_holds(&ended.stderr, "--header");
    assert!(folder.path().join("cleaned").exists());
}

#[test]
fn a_signal_while_connecting_lets_the_command_clean_up() {
    for signal in ["INT", "TERM"] {
        let ((server, is_asked), folder) = (silent_server(), tempfile::tempdir().unwrap());
        let mut child = spawn(&launcher(&server.url, "true"), &folder);
        is_asked.recv_timeout(PATIENCE).unwrap();
        send_signal(signal, &child);
        let status = child.wait().unwrap();
        assert!(folder.path().join("cleaned").exists());
        assert_eq!(status.code(), Some(130));
    }
}

#[test]
fn a_harness_that_is_killed_still_stops_its_command() {
    let ((server, is_asked), (witness, is_cleaned)) = (silent_server(), silent_server());
    let folder = tempfile::tempdir().unwrap();
    let tell = format!("\"{BINARY}\" run --url {} --timeout 1s", witness.url);
    let mut child = spawn(&launcher(&server.url, &tell), &folder);
    is_asked.recv_timeout(PATIENCE).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    is_cleaned.recv_timeout(PATIENCE).unwrap();
}

#[test]
fn a_hangup_ends_a_run_unless_it_is_ignored() {
    for (is_ignored, status) in [(false, 130), (true, 0)] {
        let trap = if is_ignored { "trap '' HUP" } else { "trap - HUP" };
        let script = format!("{trap}; exec '{BINARY}' fuzz --seed 1 --time 3s --timeout 1m");
        let folder = tempfile::tempdir().unwrap();
        let mut shell = Command::new("sh");
        let mut child =
            shell.args(["-c", &script]).current_dir(&folder).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_holds(&lines.next().unwrap().unwrap(), "Fuzzing");
        send_signal("HUP", &child);
        lines.for_each(drop);
        // Tests that themselves run under nohup pass the setting on, and no shell can undo it.
        let is_inherited = Command::new("sh").args(["-c", "kill -s HUP $$"]).status().unwrap().success();
        assert_eq!(child.wait().unwrap().code(), Some(if is_inherited { 0 } else { status }));
    }
}
