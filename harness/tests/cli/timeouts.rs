//! A timeout is not yet a verdict, and memory is bounded for the whole run.

use std::collections::HashSet;
use std::sync::Mutex;

use serde_json::Value;

use crate::scripted::{Scripted, only_echo};
use crate::support::{Ended, assert_holds, file, harness_with_report, ids_with};

/// A case file in which the case `a/N` echoes `"case-N"`.
fn echoes(count: usize) -> (tempfile::TempDir, String) {
    let case = |n| {
        format!(
            "[[case]]\nid = 'a/{n}'\nrule = 'http.query-is-get'\nstep = [{{ query = 'echo', input = '\"case-{n}\"', data = '\"case-{n}\"' }}]\n"
        )
    };
    file("cases.toml", (0..count).map(case).collect::<String>())
}

fn run(server: &Scripted, cases: usize) -> (Ended, Value) {
    let (_folder, path) = echoes(cases);
    harness_with_report(&["run", "--url", &server.url, "--cases", &path, "--timeout=1s"])
}

#[test]
fn a_case_that_passes_when_tried_again_alone_is_noted_and_not_blamed() {
    let asked = Mutex::new(HashSet::new());
    let server = Scripted::start(move |seen| {
        let stalls = seen.line.contains("case-") && asked.lock().unwrap().insert(seen.line.clone());
        (!stalls).then(|| only_echo(seen))
    });
    let (ended, report) = run(&server, 20);
    assert_eq!((ended.status, ids_with(&report, "pass").len()), (0, 20), "{ended:?}");
    assert_holds(&ended.stdout, "20 timed out at first, and passed when tried again alone");
    assert_eq!(report["cases"][0]["retried"], true);
}

#[test]
fn a_real_hang_fails_after_one_more_try_and_a_stall_beside_it_does_not() {
    let asked = Mutex::new(HashSet::new());
    let server = Scripted::start(move |seen| {
        let stalls = seen.line.contains("case-99") && asked.lock().unwrap().insert(seen.line.clone());
        (!stalls && !seen.line.contains("case-1")).then(|| only_echo(seen))
    });
    let (ended, report) = run(&server, 200);
    assert_eq!((ended.status, ids_with(&report, "fail").len()), (1, 111), "{ended:?}");
    assert!(ids_with(&report, "pass").contains(&"a/99"));
    assert_eq!(server.take_seen().iter().filter(|seen| seen.line.contains("case-1")).count(), 2 * 111);
}

/// Going past the cap aborts the process, which then has no exit status.
#[cfg(target_os = "linux")]
#[test]
fn sixteen_jobs_on_large_replies_of_tiny_values_stay_under_a_gigabyte() {
    use crate::support::{BINARY, finish};

    let [parsed, refused] = [5 << 19, 8 << 20].map(|bytes| format!("[{}0]", "[[0]],".repeat(bytes / 6 - 1)));
    let server = Scripted::start(move |seen| match seen.line.split("case-").nth(1) {
        Some(number) => Some((200, if number.starts_with('1') { &parsed } else { &refused }.clone())),
        None => Some(only_echo(seen)),
    });
    let (_folder, path) = echoes(16);
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", r#"ulimit -d 900000 && exec "$@""#, "sh", BINARY, "run", "--url", &server.url]);
    let ended = finish(
        capped.args(["--cases", &path, "--timeout=60s", "--list-failures"]).env("TOKIO_WORKER_THREADS", "16"),
    );
    assert_eq!(ended.status, 1, "{}", ended.stderr);
    assert_holds(&ended.stdout, "too many values to hold");
    assert_holds(&ended.stdout, "0 passed, 16 failed");
}
